"""A made-up instance in GasLib's format, with every kind of element and a mixture of units."""

_GAS = """<gasTemperature unit="Fahrenheit" value="50"/><calorificValue unit="MJ_per_m_cube" value="40"/>
<normDensity unit="kg_per_m_cube" value="0.8"/><molarMass unit="kg_per_kmol" value="{}"/>
<pseudocriticalPressure unit="bar" value="45"/><pseudocriticalTemperature unit="K" value="190"/>"""


def _node(tag, name, x, high=70, more=""):
    return f"""<{tag} id="{name}" x="{200 * x}" y="{150 * (x % 3)}">
<height value="{10 * (name == "far")}"/><pressureMin unit="barg" value="9"/><pressureMax unit="bar" value="{high}"/>
{more}</{tag}>"""


NET = f"""<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="urn:gas" xmlns:framework="urn:framework">
<framework:nodes>
{_node("source", "main", 0, 60, _GAS.format(17))}
{_node("source", "side", 1, 70, _GAS.format(21))}
{"".join(_node("innode", name, x) for x, name in enumerate(["a", "b", "c", "d", "e"], 2))}
{_node("sink", "far", 7)}
{_node("sink", "Süd", 8, 20)}
{_node("sink", "works", 9)}
</framework:nodes>
<framework:connections>
<pipe id="p1" from="main" to="a"><length unit="km" value="90"/><diameter unit="m" value="0.6"/>
<roughness unit="mm" value="0.02"/><pressureMax unit="Pa" value="6500000"/></pipe>
<shortPipe id="s" from="side" to="a"/>
<compressorStation id="k" from="a" to="b"><pressureInMin unit="bar" value="30"/>
<pressureOutMax unit="barg" value="68"/><pressureLossIn unit="bar" value="0.5"/></compressorStation>
<valve id="v" from="b" to="c"/>
<resistor id="drag" from="c" to="d"><dragFactor value="5"/><diameter unit="cm" value="50"/></resistor>
<pipe id="p2" from="d" to="far"><length unit="meter" value="80000"/><diameter unit="mm" value="600"/>
<roughness unit="m" value="0.00002"/></pipe>
<controlValve id="cv" from="far" to="Süd" internalBypassRequired="0"><pressureOutMax unit="bar" value="40"/>
</controlValve>
<shortPipe id="s2" from="far" to="e"/>
<resistor id="loss" from="e" to="works"><pressureLoss unit="bar" value="1"/></resistor>
</framework:connections>
</network>
"""

SCN = """<?xml version="1.0" encoding="UTF-8"?>
<boundaryValue xmlns="urn:gas"><scenario id="day">
<node type="entry" id="main"><flow bound="both" unit="1000m_cube_per_hour" value="270"/></node>
<node type="entry" id="side"><flow bound="both" unit="m_cube_per_s" value="25"/></node>
<node type="exit" id="far"><flow bound="lower" unit="m_cube_per_hour" value="288000"/>
<flow bound="upper" unit="m_cube_per_hour" value="288000"/><pressure bound="lower" unit="barg" value="39"/></node>
<node type="exit" id="Süd"><flow bound="lower" unit="m_cube_per_s" value="5"/>
<flow bound="upper" unit="m_cube_per_s" value="15"/></node>
<node type="exit" id="works"><power bound="both" unit="MW" value="400"/></node>
</scenario></boundaryValue>
"""


def _curve(name, *values):
    return "".join(f'<{name}_coeff_{i} value="{value}"/>' for i, value in enumerate(values, 1))


# At top speed the head is 60 − 10·Q kJ/kg, which meets the surge line at 50 kJ/kg.
CS = f"""<?xml version="1.0" encoding="UTF-8"?>
<compressorStations xmlns="urn:stations"><compressorStation id="k">
<compressors>
<turboCompressor id="turbo" drive="turbine"><speedMax unit="per_min" value="6000"/>
{_curve("n_isoline", 0, 0.01, 0, -10, 0, 0, 0, 0, 0)}{_curve("eta_ad_isoline", 0.8, 0, 0, 0, 0, 0, 0, 0, 0)}
{_curve("surgeline", 0, 50, 0)}{_curve("chokeline", 0, 5, 0)}</turboCompressor>
<pistonCompressor id="piston" drive="motor"><speedMax unit="per_min" value="300"/>
<maximalCompressionRatio value="1.2"/><adiabaticEfficiency value="0.9"/></pistonCompressor>
</compressors>
<drives>
<gasTurbine id="turbine">{_curve("energy_rate_fun", 3000, 2.5, 0)}{_curve("power_fun", 0, 2, 0, -100, 0, 0, 0, 0, 0)}
</gasTurbine>
<gasDrivenMotor id="motor">{_curve("energy_rate_fun", 1000, 2.5, 0)}{_curve("power_fun", 0, 10, 0)}</gasDrivenMotor>
</drives>
<configurations>
<configuration confId="alone"><stage><compressor id="turbo"/></stage></configuration>
<configuration confId="both"><stage><compressor id="turbo"/><compressor id="piston"/></stage></configuration>
</configurations>
</compressorStation></compressorStations>
"""


def write(folder, net=NET, scn=SCN, cs=CS, encoding="utf-8"):
    paths = [folder / f"made.{ending}" for ending in ("net", "scn", "cs")]
    for path, text in zip(paths, (net, scn, cs)):
        path.write_text(text, encoding=encoding)
    return paths
