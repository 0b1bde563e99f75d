<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology|Labeling|MapTips">
  <renderer-v2 type="categorizedSymbol" attr="verdict">
    <categories>
      <category value="pass" label="pass: enough samples" symbol="0" render="true" />
      <category value="warn" label="warn: few samples or blurred times" symbol="1" render="true" />
      <category value="fail" label="fail: no usable travel time" symbol="2" render="true" />
      <category value="" label="not checked" symbol="3" render="true" />
    </categories>
    <symbols>
      <symbol name="0" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1">
          <Option type="Map">
            <Option name="line_color" type="QString" value="21,101,192,255" />
            <Option name="line_width" type="QString" value="0.7" />
            <Option name="line_style" type="QString" value="solid" />
            <Option name="offset" type="QString" value="0.55" />
            <Option name="capstyle" type="QString" value="flat" />
            <Option name="joinstyle" type="QString" value="round" />
          </Option>
        </layer>
        <layer class="MarkerLine" enabled="1">
          <Option type="Map">
            <Option name="placement" type="QString" value="interval" />
            <Option name="interval" type="QString" value="30" />
            <Option name="offset_along_line" type="QString" value="7" />
            <Option name="offset" type="QString" value="0.55" />
            <Option name="rotate" type="QString" value="1" />
          </Option>
          <symbol name="@0@1" type="marker" alpha="1" clip_to_extent="1">
            <layer class="SimpleMarker" enabled="1">
              <Option type="Map">
                <Option name="name" type="QString" value="arrowhead" />
                <Option name="size" type="QString" value="2.6" />
                <Option name="color" type="QString" value="21,101,192,255" />
                <Option name="outline_color" type="QString" value="21,101,192,255" />
                <Option name="outline_width" type="QString" value="0.55" />
                <Option name="joinstyle" type="QString" value="miter" />
              </Option>
            </layer>
          </symbol>
        </layer>
      </symbol>
      <symbol name="1" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1">
          <Option type="Map">
            <Option name="line_color" type="QString" value="224,138,0,255" />
            <Option name="line_width" type="QString" value="0.7" />
            <Option name="line_style" type="QString" value="dash" />
            <Option name="offset" type="QString" value="0.55" />
            <Option name="capstyle" type="QString" value="flat" />
            <Option name="joinstyle" type="QString" value="round" />
          </Option>
        </layer>
        <layer class="MarkerLine" enabled="1">
          <Option type="Map">
            <Option name="placement" type="QString" value="interval" />
            <Option name="interval" type="QString" value="30" />
            <Option name="offset_along_line" type="QString" value="7" />
            <Option name="offset" type="QString" value="0.55" />
            <Option name="rotate" type="QString" value="1" />
          </Option>
          <symbol name="@1@1" type="marker" alpha="1" clip_to_extent="1">
            <layer class="SimpleMarker" enabled="1">
              <Option type="Map">
                <Option name="name" type="QString" value="arrowhead" />
                <Option name="size" type="QString" value="2.6" />
                <Option name="color" type="QString" value="224,138,0,255" />
                <Option name="outline_color" type="QString" value="224,138,0,255" />
                <Option name="outline_width" type="QString" value="0.55" />
                <Option name="joinstyle" type="QString" value="miter" />
              </Option>
            </layer>
          </symbol>
        </layer>
      </symbol>
      <symbol name="2" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1">
          <Option type="Map">
            <Option name="line_color" type="QString" value="198,40,40,255" />
            <Option name="line_width" type="QString" value="0.7" />
            <Option name="line_style" type="QString" value="dot" />
            <Option name="offset" type="QString" value="0.55" />
            <Option name="capstyle" type="QString" value="flat" />
            <Option name="joinstyle" type="QString" value="round" />
          </Option>
        </layer>
        <layer class="MarkerLine" enabled="1">
          <Option type="Map">
            <Option name="placement" type="QString" value="interval" />
            <Option name="interval" type="QString" value="30" />
            <Option name="offset_along_line" type="QString" value="7" />
            <Option name="offset" type="QString" value="0.55" />
            <Option name="rotate" type="QString" value="1" />
          </Option>
          <symbol name="@2@1" type="marker" alpha="1" clip_to_extent="1">
            <layer class="SimpleMarker" enabled="1">
              <Option type="Map">
                <Option name="name" type="QString" value="arrowhead" />
                <Option name="size" type="QString" value="2.6" />
                <Option name="color" type="QString" value="198,40,40,255" />
                <Option name="outline_color" type="QString" value="198,40,40,255" />
                <Option name="outline_width" type="QString" value="0.55" />
                <Option name="joinstyle" type="QString" value="miter" />
              </Option>
            </layer>
          </symbol>
        </layer>
      </symbol>
      <symbol name="3" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1">
          <Option type="Map">
            <Option name="line_color" type="QString" value="110,110,110,255" />
            <Option name="line_width" type="QString" value="0.7" />
            <Option name="line_style" type="QString" value="dash dot" />
            <Option name="offset" type="QString" value="0.55" />
            <Option name="capstyle" type="QString" value="flat" />
            <Option name="joinstyle" type="QString" value="round" />
          </Option>
        </layer>
        <layer class="MarkerLine" enabled="1">
          <Option type="Map">
            <Option name="placement" type="QString" value="interval" />
            <Option name="interval" type="QString" value="30" />
            <Option name="offset_along_line" type="QString" value="7" />
            <Option name="offset" type="QString" value="0.55" />
            <Option name="rotate" type="QString" value="1" />
          </Option>
          <symbol name="@3@1" type="marker" alpha="1" clip_to_extent="1">
            <layer class="SimpleMarker" enabled="1">
              <Option type="Map">
                <Option name="name" type="QString" value="arrowhead" />
                <Option name="size" type="QString" value="2.6" />
                <Option name="color" type="QString" value="110,110,110,255" />
                <Option name="outline_color" type="QString" value="110,110,110,255" />
                <Option name="outline_width" type="QString" value="0.55" />
                <Option name="joinstyle" type="QString" value="miter" />
              </Option>
            </layer>
          </symbol>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
  <mapTip>&lt;div style="width: 24em; font-family: sans-serif"&gt;&lt;b&gt;[% replace(replace(coalesce("from_site", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %] to [% replace(replace(coalesce("to_site", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]: [% replace(replace(coalesce("name", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]&lt;/b&gt;&lt;br&gt;[% replace(replace(coalesce("verdict", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %], [% coalesce(format_number("length_m", 0), '?') %] m, [% coalesce(format_number("volume_vph", 0), '?') %] vehicles an hour ([% replace(replace(coalesce("volume_source", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %])&lt;p&gt;[% replace(replace(coalesce("notes", ''), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]&lt;/p&gt;&lt;/div&gt;</mapTip>
</qgis>
