<?xml version="1.0" encoding="UTF-8"?>
<!-- For the benchmark. Each call is one user, who subscribes and ends on being told of a change to the group. -->
<scenario name="fleet">
  <send retrans="500"><![CDATA[
      SUBSCRIBE sip:cms@fire.example.org SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:handset@fire.example.org>;tag=[call_number]
      To: <sip:cms@fire.example.org>
      Call-ID: [call_id]
      CSeq: 1 SUBSCRIBE
      Contact: <sip:handset@[local_ip]:[local_port];transport=[transport]>
      Event: xcap-diff
      Accept: application/xcap-diff+xml
      Expires: 3600
      User-Agent: SIPp
      P-Asserted-Identity: <sip:unit-[call_number]@fire.example.org>
      Content-Type: application/resource-lists+xml
      Content-Length: [len]

      <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>
      <entry uri="org.3gpp.mcptt.user-profile/users/sip:unit-[call_number]@fire.example.org/"/>
      <entry uri="org.3gpp.mcptt/users/sip:fire.example.org/service-config"/>
      <entry uri="org.openmobilealliance.groups/global/byGroupID/sip:all-units@fire.example.org"/>
      </list></resource-lists>
  ]]></send>
  <recv response="200"/>
  <recv request="NOTIFY"/>
  <send><![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
  ]]></send>
  <recv request="NOTIFY">
    <action>
      <ereg regexp="all-units@fire.example.org. previous-etag" search_in="body" check_it="true" assign_to="whole"/>
    </action>
  </recv>
  <send><![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
  ]]></send>
  <Reference variables="whole"/>
  <!-- Time to answer again, should that answer be lost. The benchmark takes it off its time. -->
  <timewait milliseconds="4000"/>
</scenario>
