<?xml version="1.0" encoding="UTF-8"?>
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" XUI-URI="sip:unit-11@fire.example.org" user-profile-index="0">
  <Status>true</Status>
  <ProfileName xml:lang="en">Crew member</ProfileName>
  <Common index="1">
    <UserAlias>
      <alias-entry index="1" xml:lang="en">Unit11</alias-entry>
    </UserAlias>
    <MCPTTUserID index="1">
      <uri-entry>sip:unit-11@fire.example.org</uri-entry>
      <display-name xml:lang="en">Unit 11</display-name>
    </MCPTTUserID>
    <PrivateCall>
      <PrivateCallList>
        <PrivateCallURI index="1">
          <uri-entry>sip:dispatch@fire.example.org</uri-entry>
        </PrivateCallURI>
        <PrivateCallURI index="2">
          <uri-entry>tel:+15555550100</uri-entry>
        </PrivateCallURI>
      </PrivateCallList>
      <EmergencyCall>
        <MCPTTPrivateRecipient>
          <entry index="1">
            <uri-entry>sip:dispatch@fire.example.org</uri-entry>
          </entry>
          <ProSeUserID-entry index="1">
            <User-Info-ID>0000000A0001</User-Info-ID>
          </ProSeUserID-entry>
        </MCPTTPrivateRecipient>
      </EmergencyCall>
    </PrivateCall>
    <MCPTT-group-call>
      <MaxSimultaneousCallsN6>3</MaxSimultaneousCallsN6>
      <EmergencyCall>
        <MCPTTGroupInitiation>
          <entry index="1">
            <uri-entry>sip:command@fire.example.org</uri-entry>
          </entry>
        </MCPTTGroupInitiation>
      </EmergencyCall>
      <ImminentPerilCall>
        <MCPTTGroupInitiation>
          <entry index="1">
            <uri-entry>sip:command@fire.example.org</uri-entry>
          </entry>
        </MCPTTGroupInitiation>
      </ImminentPerilCall>
      <Priority>5</Priority>
    </MCPTT-group-call>
    <MissionCriticalOrganization>fire.example.org</MissionCriticalOrganization>
    <ParticipantType>first responder</ParticipantType>
  </Common>
  <OffNetwork index="1">
    <MCPTTGroupInfo xml:lang="en" index="1">
      <entry index="1">
        <uri-entry>sip:engine-1@fire.example.org</uri-entry>
      </entry>
    </MCPTTGroupInfo>
  </OffNetwork>
  <OnNetwork index="1">
    <MCPTTGroupInfo xml:lang="en" index="1">
      <entry index="1">
        <uri-entry>sip:engine-1@fire.example.org</uri-entry>
      </entry>
      <entry index="2">
        <uri-entry>sip:command@fire.example.org</uri-entry>
      </entry>
    </MCPTTGroupInfo>
    <MaxAffiliationsN2>8</MaxAffiliationsN2>
    <MaxSimultaneousTransmissionsN7>2</MaxSimultaneousTransmissionsN7>
    <ImplicitAffiliations xml:lang="en" index="1">
      <entry index="1">
        <uri-entry>sip:engine-1@fire.example.org</uri-entry>
      </entry>
    </ImplicitAffiliations>
    <PrivateEmergencyAlert>
      <entry index="1">
        <uri-entry>sip:dispatch@fire.example.org</uri-entry>
      </entry>
    </PrivateEmergencyAlert>
  </OnNetwork>
  <cp:ruleset xmlns:cp="urn:ietf:params:xml:ns:common-policy">
    <cp:rule id="crew">
      <cp:actions>
        <allow-private-call>true</allow-private-call>
        <allow-private-call-participation>true</allow-private-call-participation>
        <allow-emergency-group-call>true</allow-emergency-group-call>
        <allow-activate-emergency-alert>true</allow-activate-emergency-alert>
        <allow-offnetwork>true</allow-offnetwork>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcptt-user-profile>
