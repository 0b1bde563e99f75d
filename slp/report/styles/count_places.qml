<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology|Labeling|MapTips" labelsEnabled="1">
  <renderer-v2 type="singleSymbol">
    <symbols>
      <symbol name="0" type="marker" alpha="1" clip_to_extent="1">
        <layer class="SimpleMarker" enabled="1">
          <Option type="Map">
            <Option name="name" type="QString" value="diamond" />
            <Option name="size" type="QString" value="3.6" />
            <Option name="color" type="QString" value="0,121,107,255" />
            <Option name="outline_color" type="QString" value="255,255,255,255" />
            <Option name="outline_width" type="QString" value="0.4" />
          </Option>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
  <labeling type="simple">
    <settings>
      <text-style fieldName="rank" isExpression="0" fontSize="9" fontSizeUnit="Point" fontWeight="75" textColor="0,121,107,255" textOpacity="1">
        <text-buffer bufferDraw="1" bufferSize="0.8" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="1" />
      </text-style>
      <placement placement="6" dist="0.6" offsetType="1" distUnits="MM" />
      <rendering drawLabels="1" />
    </settings>
  </labeling>
  <mapTip>&lt;div style="width: 24em; font-family: sans-serif"&gt;&lt;b&gt;Count here: [% replace(replace(coalesce("name", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]&lt;/b&gt;&lt;br&gt;[% coalesce(format_number("volume_low_vph", 0), '?') %] to [% coalesce(format_number("volume_high_vph", 0), '?') %] vehicles an hour&lt;p&gt;[% replace(replace(coalesce("notes", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]&lt;/p&gt;&lt;/div&gt;</mapTip>
</qgis>
