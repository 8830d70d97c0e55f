<!DOCTYPE qgis>
<qgis version="3.22.0" labelsEnabled="1">
 <renderer-v2 type="singleSymbol">
  <symbols>
   <symbol type="fill" name="0" alpha="1">
    <layer enabled="1" class="SimpleFill">
     <Option type="Map">
      <Option name="color" type="QString" value="176,71,155,50" />
      <Option name="outline_color" type="QString" value="176,71,155,255" />
      <Option name="outline_width" type="QString" value="0.2" />
     </Option>
    </layer>
   </symbol>
  </symbols>
 </renderer-v2>
 <labeling type="simple">
  <settings>
   <text-style fieldName="reason" isExpression="0" fontSize="8" fontWeight="-1" textColor="176,71,155,255" textOpacity="1">
    <text-buffer bufferDraw="1" bufferSize="0.6" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="0.85" />
   </text-style>
   <text-format />
   <placement placement="4" fitInPolygonOnly="1" priority="1" />
   <rendering drawLabels="1" obstacle="0" />
  </settings>
 </labeling>
</qgis>
