<!DOCTYPE qgis>
<qgis version="3.22.0" labelsEnabled="0">
 <pipe>
  <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1">
   <rastershader>
    <colorrampshader colorRampType="DISCRETE" clip="0">
     <item value="0.5" color="#f4978e" label="under 50%" alpha="255" />
     <item value="0.8" color="#fcc98c" label="under 80%" alpha="255" />
     <item value="0.9" color="#fbf3b9" label="under 90%" alpha="255" />
     <item value="0.97" color="#e4f2d5" label="under 97%" alpha="255" />
     <item value="0.995" color="#c4e6d8" label="under 99.5%" alpha="255" />
     <item value="inf" color="#a9d6e5" label="99.5% or more" alpha="255" />
    </colorrampshader>
   </rastershader>
  </rasterrenderer>
 </pipe>
</qgis>
