<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology|MapTips">
  <renderer-v2 type="singleSymbol">
    <symbols>
      <symbol name="0" type="marker" alpha="1">
        <layer class="SimpleMarker" enabled="1">
          <Option type="Map">
            <Option name="name" type="QString" value="cross2" />
            <Option name="size" type="QString" value="3" />
            <Option name="outline_color" type="QString" value="123,31,162,255" />
            <Option name="outline_width" type="QString" value="0.6" />
          </Option>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
  <mapTip>&lt;div style="width: 24em; font-family: sans-serif"&gt;[% replace(replace(concat("name", ' ', "road_id", ': ', "reason"), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]&lt;/div&gt;</mapTip>
</qgis>
