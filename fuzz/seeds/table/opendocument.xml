<book><part name="content.xml"><c><automatic-styles><style name="h"><table-properties display="false"/></style></automatic-styles><body><spreadsheet><table name="a" style-name="h"/><table name="b">
<table-header-rows><table-row><table-cell><p>day<s/>of <span>onset</span></p></table-cell><table-cell number-columns-repeated="2"><p>n</p></table-cell></table-row></table-header-rows>
<table-row><table-cell value-type="date" date-value="2021-03-01" number-rows-spanned="3"/><table-cell value-type="float" value="4" number-rows-spanned="2"/></table-row>
<table-row number-rows-repeated="2"><covered-table-cell/><covered-table-cell/><table-cell value-type="boolean" boolean-value="true" formula="1"/></table-row>
</table></spreadsheet></body></c></part></book>
