<!DOCTYPE qgis>
<qgis version="3.22.0" labelsEnabled="0">
 <renderer-v2 type="categorizedSymbol" attr="material">
  <categories>
   <category symbol="0" value="concrete" label="concrete" render="true" />
   <category symbol="1" value="drywall" label="drywall" render="true" />
   <category symbol="2" value="glass" label="glass" render="true" />
   <category symbol="3" value="solid" label="solid" render="true" />
   <category symbol="4" value="wood" label="wood" render="true" />
   <category symbol="5" value="" label="other" render="true" />
  </categories>
  <symbols>
   <symbol type="fill" name="0" alpha="1">
    <layer enabled="1" class="SimpleFill">
     <Option type="Map">
      <Option name="color" type="QString" value="59,66,82,255" />
      <Option name="outline_color" type="QString" value="59,66,82,255" />
      <Option name="outline_width" type="QString" value="0.2" />
     </Option>
    </layer>
   </symbol>
   <symbol type="fill" name="1" alpha="1">
    <layer enabled="1" class="SimpleFill">
     <Option type="Map">
      <Option name="color" type="QString" value="58,166,85,255" />
      <Option name="outline_color" type="QString" value="58,166,85,255" />
      <Option name="outline_width" type="QString" value="0.2" />
     </Option>
    </layer>
   </symbol>
   <symbol type="fill" name="2" alpha="1">
    <layer enabled="1" class="SimpleFill">
     <Option type="Map">
      <Option name="color" type="QString" value="28,167,232,255" />
      <Option name="outline_color" type="QString" value="28,167,232,255" />
      <Option name="outline_width" type="QString" value="0.2" />
     </Option>
    </layer>
   </symbol>
   <symbol type="fill" name="3" alpha="1">
    <layer enabled="1" class="SimpleFill">
     <Option type="Map">
      <Option name="color" type="QString" value="112,112,124,255" />
      <Option name="outline_color" type="QString" value="112,112,124,255" />
      <Option name="outline_width" type="QString" value="0.2" />
     </Option>
    </layer>
   </symbol>
   <symbol type="fill" name="4" alpha="1">
    <layer enabled="1" class="SimpleFill">
     <Option type="Map">
      <Option name="color" type="QString" value="192,138,62,255" />
      <Option name="outline_color" type="QString" value="192,138,62,255" />
      <Option name="outline_width" type="QString" value="0.2" />
     </Option>
    </layer>
   </symbol>
   <symbol type="fill" name="5" alpha="1">
    <layer enabled="1" class="SimpleFill">
     <Option type="Map">
      <Option name="color" type="QString" value="209,107,165,255" />
      <Option name="outline_color" type="QString" value="209,107,165,255" />
      <Option name="outline_width" type="QString" value="0.2" />
     </Option>
    </layer>
   </symbol>
  </symbols>
 </renderer-v2>
</qgis>
