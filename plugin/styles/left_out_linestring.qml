<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology|MapTips">
  <renderer-v2 type="RuleRenderer">
    <rules key="all">
      <rule key="gap" symbol="0" label="gap" filter="&quot;reason&quot; LIKE 'a gap%'" />
      <rule key="road" symbol="1" label="line that is not used" filter="ELSE" />
    </rules>
    <symbols>
      <symbol name="0" type="line" alpha="1">
        <layer class="MarkerLine" enabled="1">
          <Option type="Map">
            <Option name="placement" type="QString" value="firstvertex" />
          </Option>
          <symbol name="@0@0" type="marker" alpha="1">
            <layer class="SimpleMarker" enabled="1">
              <Option type="Map">
                <Option name="name" type="QString" value="circle" />
                <Option name="size" type="QString" value="3.4" />
                <Option name="color" type="QString" value="0,0,0,0" />
                <Option name="outline_color" type="QString" value="198,40,40,255" />
                <Option name="outline_width" type="QString" value="0.6" />
              </Option>
            </layer>
          </symbol>
        </layer>
      </symbol>
      <symbol name="1" type="line" alpha="1">
        <layer class="SimpleLine" enabled="1">
          <Option type="Map">
            <Option name="line_color" type="QString" value="198,40,40,255" />
            <Option name="line_style" type="QString" value="dash" />
            <Option name="line_width" type="QString" value="0.4" />
          </Option>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
  <mapTip>&lt;div style="width: 24em; font-family: sans-serif"&gt;[% replace(replace(concat("name", ' ', "road_id", ': ', "reason"), '&amp;', '&amp;amp;'), '&lt;', '&amp;lt;') %]&lt;/div&gt;</mapTip>
</qgis>
