<!DOCTYPE qgis>
<qgis version="3.22.0" labelsEnabled="1">
 <renderer-v2 type="singleSymbol">
  <symbols>
   <symbol type="marker" name="0" alpha="1">
    <layer enabled="1" class="SimpleMarker">
     <Option type="Map">
      <Option name="name" type="QString" value="circle" />
      <Option name="size" type="QString" value="2.8" />
      <Option name="color" type="QString" value="232,93,4,255" />
      <Option name="outline_color" type="QString" value="255,255,255,255" />
      <Option name="outline_width" type="QString" value="0.3" />
     </Option>
    </layer>
   </symbol>
  </symbols>
 </renderer-v2>
 <labeling type="simple">
  <settings>
   <text-style fieldName="id" isExpression="0" fontSize="8" fontWeight="-1" textColor="122,48,0,255" textOpacity="1">
    <text-buffer bufferDraw="1" bufferSize="0.6" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="0.85" />
   </text-style>
   <text-format />
   <placement placement="6" dist="1.4" distUnits="MM" priority="9" />
   <rendering drawLabels="1" obstacle="0" />
  </settings>
 </labeling>
</qgis>
