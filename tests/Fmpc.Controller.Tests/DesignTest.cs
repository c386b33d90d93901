using static Fmpc.Controller.Tests.Plants;

namespace Fmpc.Controller.Tests;

[TestClass]
public class DesignTest
{
    public static IEnumerable<(string, string, FunnelMpcOptions)> BadOptions =>
    [
        ("Shift", "positive", Paper with { Shift = 0 }),
        ("Horizon", "shorter than the shift", Paper with { Horizon = 0.01 }),
        ("Horizon", "limit is 2000", Paper with { Horizon = 1000 }),
        ("InputLimit", "unbounded", Paper with { InputLimit = null, InputMax = [1] }),
        ("InputLimit", "Raise the limit", Paper with { InputMin = [30] }),
        ("InputMin", "not below", Paper with { InputMin = [2], InputMax = [1] }),
        ("InputWeight", "zero or positive", Paper with { InputWeight = -1 }),
        ("InputOffset", "2 values where 1", Paper with { InputOffset = [1, 2] }),
        ("Boundary", "outside the funnel", Paper with { Boundary = Signal.Constant(0.5) }),
        ("Boundary", "must be positive", Paper with { Boundary = Signal.Parse("5 - t") }),
        ("Reference", "not finite", Paper with { Reference = [Signal.Parse("sqrt(5 - t)")] }),
        ("Alpha", "fastest relative decay", Paper with { Alpha = 1 }),
        ("Beta", "at most 0.15", Paper with { Beta = 0.2 }),
        ("Gamma", "at least 0.493865", Paper with { Gamma = 0.4 }),
        ("Gains", "bound of 14", Paper with { Gains = [13] }),
        ("Gains", "takes 1 positive", Paper with { Gains = [14, 14] }),
        ("Gains", "shrinks faster", Tight with { Gains = [1] }),
        ("Gains", "too small for the start", Tight with { Gains = [1.3] }),
    ];

    [TestMethod]
    public void Theorem_GivesThePapersDesign()
    {
        FunnelDesign design = Design(MassOnCar(), Paper);
        Assert.AreEqual((2, "28*exp(-1.5*t) + 0.2"), (design.RelativeDegree, design.ThetaFormula));
        Assert.AreEqual(14, design.Gains.Single(), 1e-12);
        Assert.AreEqual((28 * Math.Exp(-3)) + 0.2, design.Theta.ValueAt(2), 1e-12);
    }

    [TestMethod]
    public void Theorem_ForDegreeThree_AcceptsItsOwnGainsAsPrinted()
    {
        FunnelMpcOptions options = Example("flat-ramp").Options;
        FunnelDesign design = Design(MassOnCar(0), options);
        Assert.AreEqual("468.847*exp(-1.5*t) + 0.256", design.ThetaFormula);
        Assert.AreEqual((21.6533, 13.4866), (Math.Round(design.Gains[0], 4), Math.Round(design.Gains[1], 4)));
        Assert.AreEqual(21.6533, Design(MassOnCar(0), options with { Gains = [21.6533, 13.4866] }).Gains[0]);
    }

    [TestMethod]
    [DataRow("0.1 + 11*exp(-1.35*t) - 7*exp(-1.5*t)")]
    [DataRow("1.5")]
    [DataRow("0.3 + 2*exp(-t) + 0.1*sin(t)")]
    public void Theorem_FindsItsOwnConstants(string boundary)
    {
        FunnelMpcOptions options =
            Defaults with { Design = DesignRule.Theorem, Boundary = Signal.Parse(boundary), InputLimit = 200 };
        FunnelDesign design = new Loop(MassOnCar(), MassOnCar(), options).Run().AssertHolds().Controller.Design;
        Assert.IsTrue(design.Conditions.All(condition => condition.Margin > -1e-12));
    }

    [TestMethod]
    public void Tight_FiltersTheBoundary()
    {
        FunnelDesign design =
            Design(MassOnCar(0), Tight with { Gains = [3, 4], Boundary = Signal.Parse("1 + 3*exp(-t)") });
        Assert.AreEqual("psi'' + 7*psi' + 12*psi", design.ThetaFormula);
        Assert.AreEqual(12 + (18 * Math.Exp(-0.5)), design.Theta.ValueAt(0.5), 1e-12);
    }

    [TestMethod]
    public void Tight_RaisesTheGainForAFastStart()
    {
        FunnelDesign slow = Design(MassOnCar(), Defaults), fast = Design(MassOnCar(start: [0, 0, -30, 0]), Defaults);
        Assert.IsGreaterThan(3 * slow.Gains[0], fast.Gains[0]);
        Assert.IsTrue(fast.Conditions.All(condition => condition.Margin > 0));
    }

    [TestMethod]
    [DynamicData(nameof(BadOptions))]
    public void BadOption_IsNamed(string setting, string cause, FunnelMpcOptions options)
    {
        FmpcException error = Assert.ThrowsExactly<FmpcException>(() => Design(MassOnCar(), options));
        Assert.AreEqual(setting, error.Setting);
        Assert.Contains(cause, error.Message);
    }

    [TestMethod]
    public void EstimateInputBound_FollowsThePapersFormula()
    {
        // ÿ = 2 + 4u; k = 3; ψ = 1 and θ = 3, so μ = 3 + 3; ‖ÿ_ref‖ = 0.5.
        OdeModel model = Model([0, 0], (t, x, u, dx) => (dx[0], dx[1]) = (x[1], 2 + (4 * u[0])));
        InputBoundEstimate bound =
            new FunnelMpc(model, Options("1", 0.04, 10, 10, "0.5*cos(t)") with { Gains = [3] }, 0, [0, 0])
            .EstimateInputBound();
        Assert.AreEqual(2, bound.DriftMax, 1e-5);
        Assert.AreEqual(0.25, bound.InverseGainMax, 1e-5);
        Assert.AreEqual(0.25 * (2 + 0.5 + (3 * 6)), bound.Limit, 1e-4);
    }

    private static FunnelDesign Design(OdeModel model, FunnelMpcOptions options) =>
        new FunnelMpc(model, options, 0, model.InitialState).Design;
}
