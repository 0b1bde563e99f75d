<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology|Labeling|MapTips">
  <renderer-v2 type="categorizedSymbol" attr="verdict">
    <categories>
      <category value="pass" label="pass: enough samples" symbol="0" render="true" />
      <category value="warn" label="warn: few samples or blurred times" symbol="1" render="true" />
      <category value="fail" label="fail: no usable travel time" symbol="2" render="false" />
    </categories>
    <symbols>
      <symbol name="0" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1">
          <Option type="Map">
            <Option name="line_color" type="QString" value="21,101,192,255" />
            <Option name="line_width" type="QString" value="0.26" />
            <Option name="line_style" type="QString" value="solid" />
            <Option name="offset" type="QString" value="0.55" />
            <Option name="joinstyle" type="QString" value="round" />
          </Option>
        </layer>
      </symbol>
      <symbol name="1" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1">
          <Option type="Map">
            <Option name="line_color" type="QString" value="224,138,0,255" />
            <Option name="line_width" type="QString" value="0.26" />
            <Option name="line_style" type="QString" value="dash" />
            <Option name="offset" type="QString" value="0.55" />
            <Option name="joinstyle" type="QString" value="round" />
          </Option>
        </layer>
      </symbol>
      <symbol name="2" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1">
          <Option type="Map">
            <Option name="line_color" type="QString" value="198,40,40,255" />
            <Option name="line_width" type="QString" value="0.26" />
            <Option name="line_style" type="QString" value="dot" />
            <Option name="offset" type="QString" value="0.55" />
            <Option name="joinstyle" type="QString" value="round" />
          </Option>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
  <mapTip>&lt;div style="width: 24em; font-family: sans-serif"&gt;&lt;b&gt;[% replace(replace(coalesce("from_site", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %] to [% replace(replace(coalesce("to_site", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]: [% replace(replace(coalesce("name", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]&lt;/b&gt;&lt;br&gt;[% replace(replace(coalesce("verdict", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %], [% coalesce(format_number("length_m", 0), '?') %] m&lt;p&gt;[% replace(replace(coalesce("notes", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]&lt;/p&gt;&lt;/div&gt;</mapTip>
</qgis>
