<?xml version="1.0" encoding="UTF-8"?>
<!-- Takes the keys "token" and "resource". Logs "subscribed", and after one change "changed <sel> <new ETag>". -->
<scenario name="handset">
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
      Expires: 4294967295
      User-Agent: SIPp
      Content-Type: multipart/mixed;boundary=part
      Content-Length: [len]

      --part
      Content-Type: application/vnd.3gpp.mcptt-info+xml

      <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-access-token type="Normal"><mcpttString>[token]</mcpttString></mcptt-access-token>
      </mcptt-Params></mcpttinfo>
      --part
      Content-Type: application/resource-lists+xml

      <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="[resource]"/></list></resource-lists>
      --part--
  ]]></send>
  <recv response="200" rrs="true">
    <action><ereg regexp="tag=([0-9a-f]+)" search_in="hdr" header="To:" check_it="true" assign_to="whole,tag"/></action>
  </recv>
  <recv request="NOTIFY">
    <action>
      <ereg regexp="active" search_in="hdr" header="Subscription-State:" check_it="true" assign_to="whole"/>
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
  <nop><action><log message="subscribed"/></action></nop>

  <recv request="NOTIFY">
    <action>
      <ereg regexp="document sel=.([^ ]*). previous-etag=.[0-9a-f]+. new-etag=.([0-9a-f]+)" search_in="body" check_it="true" assign_to="whole,sel,etag"/>
      <log message="changed [$sel] [$etag]"/>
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

  <send retrans="500"><![CDATA[
      SUBSCRIBE [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      [routes]
      From: <sip:handset@fire.example.org>;tag=[call_number]
      To: <sip:cms@fire.example.org>;tag=[$tag]
      Call-ID: [call_id]
      CSeq: 2 SUBSCRIBE
      Contact: <sip:handset@[local_ip]:[local_port];transport=[transport]>
      Event: xcap-diff
      Accept: application/xcap-diff+xml
      Expires: 600
      User-Agent: SIPp
      Content-Length: 0
  ]]></send>
  <recv response="200"/>
  <recv request="NOTIFY">
    <action>
      <ereg regexp="active" search_in="hdr" header="Subscription-State:" check_it="true" assign_to="whole"/>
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

  <send retrans="500"><![CDATA[
      SUBSCRIBE [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      [routes]
      From: <sip:handset@fire.example.org>;tag=[call_number]
      To: <sip:cms@fire.example.org>;tag=[$tag]
      Call-ID: [call_id]
      CSeq: 3 SUBSCRIBE
      Contact: <sip:handset@[local_ip]:[local_port];transport=[transport]>
      Event: xcap-diff
      Accept: application/xcap-diff+xml
      Expires: 0
      User-Agent: SIPp
      Content-Length: 0
  ]]></send>
  <recv response="200"/>
  <recv request="NOTIFY">
    <action>
      <ereg regexp="terminated" search_in="hdr" header="Subscription-State:" check_it="true" assign_to="whole"/>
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
</scenario>
