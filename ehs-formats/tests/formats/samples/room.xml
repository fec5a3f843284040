<?xml version="1.0" encoding="UTF-8"?>
<!-- A room with a heater, which a relay switches at 18 °C and 22 °C. -->
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="heater">
    <param name="T" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="k" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="top" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="switch" type="label" local="false"/>
    <location id="1" name="cold"><flow>T' == -k*T</flow></location>
    <location id="2" name="warm"><flow>T' == k*(top - T)</flow></location>
    <transition source="1" target="2"><label>switch</label></transition>
    <transition source="2" target="1"><label>switch</label></transition>
  </component>
  <component id="relay">
    <param name="sensed" type="real" local="false" d1="1" d2="1" dynamics="any" controlled="false"/>
    <param name="count" type="real" local="true" d1="1" d2="1" dynamics="any"/>
    <param name="click" type="label" local="false"/>
    <location id="1" name="open">
      <invariant>sensed &gt;= 18</invariant>
      <flow>count' == 0</flow>
    </location>
    <location id="2" name="closed">
      <invariant><![CDATA[sensed <= 22]]></invariant>
      <flow>count' == 0</flow>
    </location>
    <transition source="1" target="2">
      <label>click</label>
      <guard>sensed &lt;= 18</guard>
      <assignment>count := count + 1</assignment>
    </transition>
    <transition source="2" target="1">
      <label>click</label>
      <guard>sensed &gt;= 22</guard>
    </transition>
  </component>
  <component id="panel">
    <param name="reading" type="real" local="false" d1="1" d2="1" dynamics="any" controlled="false"/>
    <param name="out" type="label" local="false"/>
    <bind component="relay" as="main">
      <map key="sensed">reading</map>
      <map key="click">out</map>
    </bind>
  </component>
  <component id="room">
    <param name="T" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="k" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="wire" type="label" local="true"/>
    <bind component="heater" as="stove">
      <map key="T">T</map>
      <map key="k">k</map>
      <map key="top">30</map>
      <map key="switch">wire</map>
    </bind>
    <bind component="panel" as="wall">
      <map key="reading">T</map>
      <map key="out">wire</map>
    </bind>
  </component>
</sspaceex>
