<book>
<part name="xl/workbook.xml"><workbook><workbookPr date1904="0"/><sheets><sheet name="cases" state="visible" r:id="a"/></sheets></workbook></part>
<part name="xl/_rels/workbook.xml.rels"><R><Relationship Id="a" Target="one.xml"/></R></part>
<part name="xl/sharedStrings.xml"><sst><si><t>day</t></si><si><r><t>n</t></r></si></sst></part>
<part name="xl/styles.xml"><s><numFmts><numFmt numFmtId="164" formatCode="[red]d/m/yy"/></numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></s></part>
<part name="xl/one.xml"><w><sheetData>
<row r="2"><c r="B2" t="s"><v>0</v></c><c r="C2" t="s"><v>1</v></c></row>
<row r="3"><c r="B3" s="1"><v>43892</v></c><c r="C3"><v>1.304</v></c></row>
<row r="4"><c r="B4" s="1"><v>43893.5</v></c><c r="C4" t="inlineStr"><is><t>NA</t></is></c></row>
</sheetData></w></part>
</book>
