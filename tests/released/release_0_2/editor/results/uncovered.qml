<!DOCTYPE qgis>
<qgis version="3.22.0" labelsEnabled="0">
 <renderer-v2 type="singleSymbol">
  <symbols>
   <symbol type="fill" name="0" alpha="1">
    <layer enabled="1" class="SimpleFill">
     <Option type="Map">
      <Option name="color" type="QString" value="224,0,27,170" />
      <Option name="outline_color" type="QString" value="224,0,27,255" />
      <Option name="outline_width" type="QString" value="0.5" />
     </Option>
    </layer>
   </symbol>
  </symbols>
 </renderer-v2>
</qgis>
