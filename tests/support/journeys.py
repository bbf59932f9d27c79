"""A small SFERA journey and a RailJSON train of our own."""


def _constraint(point, kind, arrival="", departure=""):
    arrives = f' TP_latestArrivalTime="{arrival}"' if arrival else ""
    leaves = f'<StoppingPointDepartureDetails departureTime="{departure}" minimumDwellTime="PT20S"/>' * bool(departure)
    return (
        f'<TimingPointConstraints TP_StopSkipPass="{kind}"{arrives}>'
        f'<TimingPointReference><TP_ID_Reference TP_ID="{point}"/></TimingPointReference>{leaves}'
        "</TimingPointConstraints>"
    )


_AT_B = _constraint("b", "Stopping_Point", "2026-05-04T23:59:30Z", "2026-05-05T00:00:30Z")
SFERA = f"""<?xml version="1.0" encoding="UTF-8"?>
<SFERA_G2B_ReplyMessage><G2B_ReplyPayload>
<JourneyProfile JP_Status="Valid">
<SegmentProfileReference SP_ID="1" SP_VersionMajor="1">
{_constraint("a", "Stopping_Point", departure="2026-05-04T23:56:00Z")}{_AT_B}
<TemporaryConstraints temporaryConstraintType="ASR" startEndQualifier="StartsEnds" startLocation="700"
 endLocation="900"><AdditionalSpeedRestriction ASR_Speed="40"/></TemporaryConstraints>
</SegmentProfileReference>
<SegmentProfileReference SP_ID="2" SP_VersionMajor="1" SP_Direction="Reverse">
{_AT_B}{_constraint("p", "Passing_Point", "2026-05-05T00:02:20Z")}
{_constraint("c", "Stopping_Point", "2026-05-05T00:04:50Z")}
</SegmentProfileReference>
</JourneyProfile>
<SegmentProfile SP_ID="1" SP_VersionMajor="1" SP_Length="2000">
<SP_Points><TimingPoint TP_ID="a" location="0"><TP_Name name="Au"/></TimingPoint>
<TimingPoint TP_ID="b" location="2000"><TP_Name name="Berg"/></TimingPoint>
<Signal><Signal_ID location="500"/></Signal></SP_Points>
<SP_Characteristics><StaticSpeedProfile><StaticSpeedProfileStart SSP_Speed="80"/></StaticSpeedProfile>
<Gradient><GradientStart gradientValue="4" gradientDirection="Uphill"/>
<GradientChange location="1200" gradientValue="2.5" gradientDirection="Downhill"/></Gradient>
<Curves><CurveStart curveRadius="0"/><CurveChange location="1200" curveRadius="600"/></Curves>
</SP_Characteristics></SegmentProfile>
<SegmentProfile SP_ID="2" SP_VersionMajor="1" SP_Length="3000">
<SP_Points><TimingPoint TP_ID="c" location="0"><TP_Name name="Celle"/></TimingPoint>
<TimingPoint TP_ID="p" location="1800"/><TimingPoint TP_ID="b" location="3000"><TP_Name name="Berg"/></TimingPoint>
</SP_Points><SP_Areas><Tunnel startEndQualifier="Ends" endLocation="400"/></SP_Areas>
<SP_Characteristics><StaticSpeedProfile><StaticSpeedProfileStart SSP_Speed="60"/>
<StaticSpeedProfileChange location="1000" SSP_Speed="100"/></StaticSpeedProfile>
<Gradient><GradientStart gradientValue="3" gradientDirection="Uphill"/></Gradient>
</SP_Characteristics></SegmentProfile>
</G2B_ReplyPayload></SFERA_G2B_ReplyMessage>
"""


def _mode(newtons):
    return {"curves": [], "default_curve": {"speeds": [0, 10, 40], "max_efforts": [newtons, newtons, newtons / 4]}}


RAILJSON = {
    "railjson_version": "3.2",
    "name": "unit",
    "length": 80,
    "max_speed": 40,
    "mass": 150_000,
    "inertia_coefficient": 1.08,
    "comfort_acceleration": 0.5,
    "gamma": {"value": 0.7, "type": "CONST"},
    "rolling_resistance": {"type": "davis", "A": 1800, "B": 30, "C": 4},
    "effort_curves": {"default_mode": "15000V", "modes": {"15000V": _mode(160_000), "thermal": _mode(80_000)}},
}
