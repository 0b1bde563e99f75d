<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology|Labeling|MapTips" labelsEnabled="1">
  <renderer-v2 type="categorizedSymbol" attr="verdict">
    <categories>
      <category value="pass" label="pass" symbol="0" render="true" />
      <category value="warn" label="warn: see its notes" symbol="1" render="true" />
      <category value="fail" label="fail: will not work" symbol="2" render="true" />
      <category value="" label="not checked" symbol="3" render="true" />
    </categories>
    <symbols>
      <symbol name="0" type="marker" alpha="1" clip_to_extent="1">
        <layer class="SimpleMarker" enabled="1">
          <Option type="Map">
            <Option name="name" type="QString" value="circle" />
            <Option name="size" type="QString" value="3.2" />
            <Option name="color" type="QString" value="21,101,192,255" />
            <Option name="outline_color" type="QString" value="255,255,255,255" />
            <Option name="outline_width" type="QString" value="0.4" />
          </Option>
        </layer>
      </symbol>
      <symbol name="1" type="marker" alpha="1" clip_to_extent="1">
        <layer class="SimpleMarker" enabled="1">
          <Option type="Map">
            <Option name="name" type="QString" value="equilateral_triangle" />
            <Option name="size" type="QString" value="4.6" />
            <Option name="color" type="QString" value="224,138,0,255" />
            <Option name="outline_color" type="QString" value="255,255,255,255" />
            <Option name="outline_width" type="QString" value="0.4" />
          </Option>
        </layer>
      </symbol>
      <symbol name="2" type="marker" alpha="1" clip_to_extent="1">
        <layer class="SimpleMarker" enabled="1">
          <Option type="Map">
            <Option name="name" type="QString" value="square" />
            <Option name="size" type="QString" value="3.2" />
            <Option name="color" type="QString" value="198,40,40,255" />
            <Option name="outline_color" type="QString" value="255,255,255,255" />
            <Option name="outline_width" type="QString" value="0.4" />
          </Option>
        </layer>
      </symbol>
      <symbol name="3" type="marker" alpha="1" clip_to_extent="1">
        <layer class="SimpleMarker" enabled="1">
          <Option type="Map">
            <Option name="name" type="QString" value="diamond" />
            <Option name="size" type="QString" value="3.2" />
            <Option name="color" type="QString" value="110,110,110,255" />
            <Option name="outline_color" type="QString" value="255,255,255,255" />
            <Option name="outline_width" type="QString" value="0.4" />
          </Option>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
  <labeling type="simple">
    <settings>
      <text-style fieldName="site_id || if(attribute('phase') &gt; 1, ' (phase ' || attribute('phase') || ')', '')" isExpression="1" fontSize="9" fontSizeUnit="Point" fontWeight="75" textColor="27,36,48,255" textOpacity="1">
        <text-buffer bufferDraw="1" bufferSize="0.8" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="1" />
      </text-style>
      <placement placement="6" dist="0.6" distUnits="MM" offsetType="1" priority="8" predefinedPositionOrder="TR,TL,BR,BL,R,L" />
      <rendering drawLabels="1" obstacle="1" obstacleFactor="1" />
    </settings>
  </labeling>
  <mapTip>&lt;div style="width: 24em; font-family: sans-serif"&gt;&lt;b&gt;[% replace(replace(coalesce("site_id", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]: [% replace(replace(coalesce("name", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]&lt;/b&gt;&lt;br&gt;[% replace(replace(coalesce("verdict", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %], radius [% coalesce(format_number("radius_m", 0), '?') %] m&lt;p&gt;[% replace(replace(coalesce("notes", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]&lt;/p&gt;&lt;/div&gt;</mapTip>
</qgis>
