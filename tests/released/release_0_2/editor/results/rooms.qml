<!DOCTYPE qgis>
<qgis version="3.22.0" labelsEnabled="1">
 <renderer-v2 type="singleSymbol">
  <symbols>
   <symbol type="fill" name="0" alpha="1">
    <layer enabled="1" class="SimpleFill">
     <Option type="Map">
      <Option name="color" type="QString" value="251,246,233,110" />
      <Option name="outline_color" type="QString" value="216,207,180,255" />
      <Option name="outline_width" type="QString" value="0.1" />
     </Option>
    </layer>
   </symbol>
  </symbols>
 </renderer-v2>
 <labeling type="simple">
  <settings>
   <text-style fieldName="name" isExpression="0" fontSize="8" fontWeight="-1" textColor="91,85,67,255" textOpacity="1">
    <text-buffer bufferDraw="1" bufferSize="0.6" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="0.85" />
   </text-style>
   <text-format />
   <placement placement="4" fitInPolygonOnly="1" priority="2" />
   <rendering drawLabels="1" obstacle="0" />
  </settings>
 </labeling>
</qgis>
