<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model id="m" name="Reactions">
<listOfFunctionDefinitions><functionDefinition id="f"><math xmlns="http://www.w3.org/1998/Math/MathML"><lambda><bvar><ci>x</ci></bvar><apply><divide/><ci>x</ci><apply><plus/><cn>1</cn><ci>x</ci></apply></apply></lambda></math></functionDefinition></listOfFunctionDefinitions>
<listOfCompartments><compartment id="c" size="1"/><compartment id="d" size="2"/></listOfCompartments>
<listOfSpecies>
<species id="S" compartment="c" initialConcentration="9"/>
<species id="I" compartment="c" initialAmount="1" hasOnlySubstanceUnits="true"/>
<species id="t" compartment="d" initialConcentration="0" boundaryCondition="false"/>
</listOfSpecies>
<listOfParameters><parameter id="b" value="0.2"/></listOfParameters>
<listOfInitialAssignments><initialAssignment symbol="S"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><minus/><cn type="rational">21<sep/>2</cn><ci>I</ci></apply></math></initialAssignment></listOfInitialAssignments>
<listOfReactions>
<reaction id="infection"><listOfReactants><speciesReference species="S"/><speciesReference species="I"/></listOfReactants><listOfProducts><speciesReference species="I" stoichiometry="2"/></listOfProducts>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>b</ci><ci>S</ci><apply><ci>f</ci><ci>I</ci></apply></apply></math></kineticLaw></reaction>
<reaction id="pair" reversible="true"><listOfReactants><speciesReference species="I"><stoichiometryMath><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>2</cn></math></stoichiometryMath></speciesReference></listOfReactants><listOfProducts><speciesReference species="t"/></listOfProducts>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><minus/><apply><power/><ci>I</ci><cn>2</cn></apply><apply><times/><ci>k</ci><ci>t</ci></apply></apply></math><listOfParameters><parameter id="k" value="3"/></listOfParameters></kineticLaw></reaction>
</listOfReactions>
</model></sbml>
