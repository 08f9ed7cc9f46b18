<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model id="m" timeUnits="day" conversionFactor="one">
<listOfUnitDefinitions><unitDefinition id="day"><listOfUnits><unit kind="second" exponent="1" scale="0" multiplier="86400"/></listOfUnits></unitDefinition></listOfUnitDefinitions>
<listOfCompartments><compartment id="c" size="1" constant="false"/></listOfCompartments>
<listOfSpecies><species id="A" compartment="c" initialConcentration="2" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/></listOfSpecies>
<listOfParameters><parameter id="one" value="1" constant="true"/><parameter id="x" value="5" constant="false"/><parameter id="y" value="0" constant="false"/><parameter id="k" constant="false"/></listOfParameters>
<listOfRules>
<assignmentRule variable="k"><math xmlns="http://www.w3.org/1998/Math/MathML"><piecewise><piece><cn type="e-notation">1<sep/>-1</cn><apply><lt/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol><cn>3</cn></apply></piece><otherwise><apply><root/><degree><cn>3</cn></degree><apply><log/><logbase><cn>2</cn></logbase><pi/></apply></apply></otherwise></piecewise></math></assignmentRule>
<rateRule variable="x"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><minus/><apply><times/><ci>k</ci><ci>x</ci></apply></apply></math></rateRule>
<rateRule variable="y"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>k</ci><ci>x</ci></apply></math></rateRule>
<rateRule variable="c"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/delay">d</csymbol><ci>A</ci><cn>1</cn></apply></math></rateRule>
</listOfRules>
<listOfEvents><event id="e" useValuesFromTriggerTime="true">
<trigger initialValue="false" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><and/><apply><geq/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol><cn>2</cn></apply><apply><not/><apply><eq/><apply><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/rateOf">r</csymbol><ci>x</ci></apply><cn>7</cn></apply></apply></apply></math></trigger>
<priority><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>1</cn></math></priority><delay><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0</cn></math></delay>
<listOfEventAssignments><eventAssignment variable="A"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><max/><ci>y</ci><apply><factorial/><cn>3</cn></apply></apply></math></eventAssignment></listOfEventAssignments>
</event></listOfEvents>
</model></sbml>
