<?xml version="1.0" encoding="UTF-8"?>
<!-- A made-up <bulletin>, for tests. -->
<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">
 <eventParameters publicID="smi:test/all">
  <event publicID="smi:test/event/a">
   <preferredOriginID>smi:test/origin/a</preferredOriginID>
   <type>earthquake</type>
   <origin publicID="smi:test/origin/a">
    <time><value>2020-09-13T14:26:40.5+02:00</value><uncertainty>1</uncertainty><confidenceLevel>68.2689492</confidenceLevel></time>
    <latitude><value>-12.5</value></latitude>
    <longitude><value>-107.5</value></longitude>
    <depth><value>12500</value></depth>
    <depthType>operator assigned</depthType>
    <originUncertainty>
     <maxHorizontalUncertainty>8000</maxHorizontalUncertainty>
     <minHorizontalUncertainty>3000</minHorizontalUncertainty>
     <azimuthMaxHorizontalUncertainty>75</azimuthMaxHorizontalUncertainty>
     <confidenceLevel>95</confidenceLevel>
    </originUncertainty>
    <arrival publicID="smi:test/arrival/1"><pickID>smi:test/pick/1</pickID><phase>Pn</phase><backazimuthWeight>1</backazimuthWeight></arrival>
    <arrival publicID="smi:test/arrival/2"><pickID>smi:test/pick/2</pickID><phase>Sn</phase><timeWeight>0</timeWeight></arrival>
   </origin>
   <magnitude publicID="smi:test/magnitude/a"><mag><value>3.5</value></mag><type>ML</type></magnitude>
   <pick publicID="smi:test/pick/1">
    <time><value>2020-09-13T12:27:00Z</value><lowerUncertainty>0.1</lowerUncertainty><upperUncertainty>0.3</upperUncertainty></time>
    <waveformID networkCode="XA" stationCode="ONE" channelCode="BHZ"/>
    <backazimuth><value>185</value></backazimuth>
    <horizontalSlowness><value>13.7</value></horizontalSlowness>
   </pick>
   <pick publicID="smi:test/pick/2">
    <time><value>2020-09-13T12:27:15Z</value></time>
    <waveformID networkCode="XA" stationCode="ONE"/>
   </pick>
  </event>
 </eventParameters>
</q:quakeml>
