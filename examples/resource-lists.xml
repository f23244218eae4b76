<?xml version="1.0" encoding="UTF-8"?>
<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">
  <list name="station">
    <display-name xml:lang="en">Station 1</display-name>
    <entry uri="sip:dispatch@fire.example.org">
      <display-name>Dispatch</display-name>
    </entry>
    <list name="engines">
      <entry uri="sip:engine-1@fire.example.org"/>
      <entry uri="sip:engine-2@fire.example.org"/>
    </list>
    <entry uri="tel:+15555550100"/>
  </list>
</resource-lists>
