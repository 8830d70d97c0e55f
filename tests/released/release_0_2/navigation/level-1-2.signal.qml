<!DOCTYPE qgis>
<qgis version="3.22.0" labelsEnabled="0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1">
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" clip="0">
     <item value="2" color="#f4978e" label="under 3" alpha="255" />
     <item value="3" color="#fbf3b9" label="3" alpha="255" />
     <item value="4" color="#e4f2d5" label="4" alpha="255" />
     <item value="6" color="#c4e6d8" label="5 or 6" alpha="255" />
     <item value="inf" color="#a9d6e5" label="7 or more" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
