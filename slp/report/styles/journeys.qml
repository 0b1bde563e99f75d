<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology|Labeling|MapTips" labelsEnabled="1">
  <renderer-v2 type="categorizedSymbol" attr="verdict">
    <categories>
      <category value="pass" label="pass: measured from end to end" symbol="0" render="true" />
      <category value="warn" label="warn: see its notes" symbol="1" render="true" />
      <category value="fail" label="fail: not measured from end to end" symbol="2" render="true" />
    </categories>
    <symbols>
      <symbol name="0" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1">
          <Option type="Map">
            <Option name="line_color" type="QString" value="196,167,240,255" />
            <Option name="line_width" type="QString" value="3.4" />
            <Option name="capstyle" type="QString" value="round" />
            <Option name="joinstyle" type="QString" value="round" />
          </Option>
        </layer>
      </symbol>
      <symbol name="1" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1">
          <Option type="Map">
            <Option name="line_color" type="QString" value="196,167,240,255" />
            <Option name="line_width" type="QString" value="3.4" />
            <Option name="capstyle" type="QString" value="round" />
            <Option name="joinstyle" type="QString" value="round" />
          </Option>
        </layer>
      </symbol>
      <symbol name="2" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1">
          <Option type="Map">
            <Option name="line_color" type="QString" value="245,178,178,255" />
            <Option name="line_width" type="QString" value="3.4" />
            <Option name="capstyle" type="QString" value="round" />
            <Option name="joinstyle" type="QString" value="round" />
          </Option>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
  <labeling type="simple">
    <settings>
      <text-style fieldName="name" isExpression="0" fontSize="9" fontSizeUnit="Point" fontWeight="75" textColor="91,44,160,255" textOpacity="1">
        <text-buffer bufferDraw="1" bufferSize="0.8" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="1" />
      </text-style>
      <placement placement="2" placementFlags="10" dist="2.5" distUnits="MM" />
      <rendering drawLabels="1" />
    </settings>
  </labeling>
  <mapTip>&lt;div style="width: 24em; font-family: sans-serif"&gt;&lt;b&gt;[% replace(replace(coalesce("name", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %], [% replace(replace(coalesce("heading", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]&lt;/b&gt;&lt;br&gt;[% replace(replace(coalesce("verdict", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]: [% replace(replace(coalesce("sites", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]&lt;p&gt;[% replace(replace(coalesce("notes", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]&lt;/p&gt;&lt;/div&gt;</mapTip>
</qgis>
