<?xml version="1.0" encoding="ISO-8859-1"?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.1">
 <Source>Made up, for tests</Source>
 <Network code="XA">
  <Station code="ONE" startDate="2004-09-19T00:00:00Z" endDate="2008-02-19T23:59:59Z">
   <Latitude>-11.25</Latitude><Longitude>-107.4</Longitude><Elevation>1120</Elevation>
   <Site><Name>Hill &amp; dale</Name></Site>
   <Channel code="BHZ" locationCode=""><Latitude>1</Latitude><Longitude>2</Longitude><Elevation>3</Elevation></Channel>
  </Station>
 </Network>
</FDSNStationXML>
