using Fmpc.Tests;

namespace Fmpc.Controller.Tests.Signals;

[TestClass]
public sealed class FormulaTest
{
    [TestMethod]
    [DataRow("1 + 2*3 - 4/8", 0, 6.5)]
    [DataRow("-t^2", 3, -9)]
    [DataRow("2^-t", 1, 0.5)]
    [DataRow("2**3**t", 2, 512)]
    [DataRow("10 - t - 1 - (2 - t)", 4, 7)]
    [DataRow("3*(t + 1)*2*4 + 1 + 2", 1, 51)]
    [DataRow("8/t/2", 2, 2)]
    [DataRow("(-t)^3", 2, -8)]
    [DataRow("(-t)^-2", 2, 0.25)]
    [DataRow("1.5e-1*t + .5 + 1E2", 10, 102)]
    [DataRow("ln(e) + log10(100*t) + Cos(PI)", 1, 2)]
    [DataRow("min(5, t, 3) + max(t, 1)", 4, 7)]
    [DataRow("step(t - 5) + sign(t - 6) + floor(-t/2)", 5, -3)]
    [DataRow("mod(-t, 3)", 1, 2)]
    [DataRow("atan2(t, -t)", 1, 0.75 * Math.PI)]
    [DataRow("2·t − π", 1, 2 - Math.PI)]
    [DataRow("2*step(t - 1)*sqrt(t - 1)", 0, 0)]
    public void Parse_Value(string formula, double time, double expected) =>
        Assert.AreEqual(expected, Signal.Parse(formula).ValueAt(time), 1e-13);

    [TestMethod]
    [DataRow("sin(t^2) * cos(3*t)")]
    [DataRow("tan(t^2) + tanh(2*t*t)")]
    [DataRow("asin(t*t) + 2*acos(t/2) + atan(t^3)")]
    [DataRow("atan2(sin(t), 2 + t) + atan2(2 + t*t, -t)")]
    [DataRow("sinh(t^2) / cosh(t)")]
    [DataRow("exp(-t^2) + log(1 + t^2) + log10(2 + t)")]
    [DataRow("sqrt(1 + t^2) + pow(1 + t, -2.5) + (1 + t)^t")]
    [DataRow("abs(t^3 - 2) + mod(t^2 + 7, 2 + t) + min(t, t^2)")]
    public void Evaluate_EachDerivativeIsTheSlopeOfTheOneBefore(string formula)
    {
        var signal = Signal.Parse(formula);
        double[] at = Derivatives(signal, 0.6, 7), below = Derivatives(signal, 0.6 - 1e-6, 7),
            above = Derivatives(signal, 0.6 + 1e-6, 7);
        for (int k = 1; k < at.Length; k++)
        {
            Assert.AreEqual((above[k - 1] - below[k - 1]) / 2e-6, at[k], 1e-6 * (1 + Math.Abs(at[k])), $"order {k}");
        }
    }

    [TestMethod]
    [DataRow("t^3", 0, new double[] { 0, 0, 0, 6, 0 })]
    [DataRow("(t - 2)^2", 0, new double[] { 4, -4, 2, 0 })]
    [DataRow("t^0", 0, new double[] { 1, 0 })]
    [DataRow("t^2.5", 0, new double[] { 0, 0, 0 })]
    [DataRow("abs(1 - t)", 1, new double[] { 0, 1, 0 })]
    [DataRow("min(2*t, 4)", 2, new double[] { 4, 0 })]
    [DataRow("max(0, t^2)", 0, new double[] { 0, 0, 2 })]
    [DataRow("sqrt(max(t - 1, 0))", 0, new double[] { 0, 0, 0 })]
    [DataRow("1/(1 + exp(-100*(t - 10)))", 0, new double[] { 0, 0, 0 })]
    public void Evaluate_AtSpecialPoints(string formula, double time, double[] expected) =>
        CollectionAssert.AreEqual(expected, Derivatives(Signal.Parse(formula), time, expected.Length));

    [TestMethod]
    public void Evaluate_HighOrder() =>
        Assert.AreEqual(
            1, Derivatives(Signal.Parse("exp(t/2)*exp(t/2) + t*(1 + t*(1 + t*(1 + t*t)))"), 0, 120)[^1], 1e-9);

    [TestMethod]
    public void Evaluate_AllocatesNothing()
    {
        var signal = Signal.Parse("0.1 + 11*exp(-1.35*t) - 7*sin(t)^2");
        double[] derivatives = Derivatives(signal, 0, 4);
        long before = GC.GetAllocatedBytesForCurrentThread();
        signal.Evaluate(1, derivatives);
        Assert.AreEqual(before, GC.GetAllocatedBytesForCurrentThread());
    }

    [TestMethod]
    [DataRow("", "column 1: it ends")]
    [DataRow("cos(t", "column 4: this '(' is never closed")]
    [DataRow("2t", "column 2: found 't' where an operator should be. Write a product with '*'")]
    [DataRow("0,5*t", "decimals with a point")]
    [DataRow("sin(0,5*t)", "sin takes one argument, not 2")]
    [DataRow("min(t)", "min takes two arguments, not 1")]
    [DataRow("1 + coss(t)", "column 5: the name 'coss' is unknown")]
    [DataRow("sin t", "Write sin(...)")]
    [DataRow("1.2.3", "'1.2.3' is not a finite number")]
    [DataRow("t > 5", "step(t - 5)")]
    public void Parse_NamesColumnAndCause(string formula, string expected) =>
        Assert.Contains(expected, Assert.ThrowsExactly<FmpcException>(() => Signal.Parse(formula)).Message);

    [TestMethod]
    [DataRow("(", 5000, "nested too deeply")]
    [DataRow("-", 5000, "nested too deeply")]
    [DataRow("t^", 5000, "nested too deeply")]
    [DataRow("t+", 50_000, "the limit is 20000")]
    public void Parse_PastALimit(string part, int count, string expected) =>
        Assert.Contains(
            expected, Assert.ThrowsExactly<FmpcException>(() =>
                Signal.Parse(string.Concat(Enumerable.Repeat(part, count)) + "t")).Message);

    [TestMethod]
    public void Parse_MutatedFormulas_GiveASignalOrACleanError()
    {
        foreach (string text in Mutations.Of("0.1 + 11*exp(-1.35*t) - min(t^2, 3e1)/atan2(1, t)**2", 5000))
        {
            try
            {
                var signal = Signal.Parse(text);
                Derivatives(signal, 0, 4);
                Assert.AreEqual(text.Trim(), signal.ToString());
            }
            catch (FmpcException error)
            {
                Assert.Contains("column", error.Message);
            }
        }
    }

    [TestMethod]
    public void Constant_HasNoSlope()
    {
        CollectionAssert.AreEqual(new[] { -2.5, 0 }, Derivatives(Signal.Constant(-2.5), 3, 2));
        Assert.AreEqual("-2.5", Signal.Constant(-2.5).ToString());
    }

    internal static double[] Derivatives(Signal signal, double time, int count)
    {
        double[] derivatives = new double[count];
        signal.Evaluate(time, derivatives);
        return derivatives;
    }
}
