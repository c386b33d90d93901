using Fmpc.Controller;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>Checks the plant's own outputs against the funnel. It takes nothing on trust from the controller.</summary>
/// <param name="references">The reference of each output.</param>
/// <param name="options">The boundary and the outputs' scales.</param>
/// <param name="start">When the funnel's clock starts.</param>
/// <param name="traces">Receives each point that is checked.</param>
internal sealed class FunnelMonitor(IReadOnlyList<Signal> references, FunnelMpcOptions options, double start, RunTraces traces)
{
    private readonly double[] referenceValues = new double[references.Count];

    /// <summary>The references at the last check.</summary>
    public ReadOnlySpan<double> References => referenceValues;

    /// <summary>‖e‖ at the last check.</summary>
    public double Error { get; private set; }

    /// <summary>ψ at the last check.</summary>
    public double Boundary { get; private set; }

    /// <summary>The largest ‖e‖/ψ so far. It is finite.</summary>
    public double MaxRatio { get; private set; }

    public double? LeftAt { get; private set; }

    /// <summary>The first time at which the error was not a number.</summary>
    public double? UncheckedAt { get; private set; }

    public void Check(double time, ReadOnlySpan<double> outputs)
    {
        Error = 0;
        for (int i = 0; i < outputs.Length; i++)
        {
            referenceValues[i] = references[i].ValueAt(time);
            double error = (outputs[i] - referenceValues[i]) / (options.OutputScale?.EntryFor(i) ?? 1);
            Error = i == 0 ? Math.Abs(error) : double.Hypot(Error, error);
            traces.Outputs[i].Add(time, outputs[i]);
            traces.References[i].Add(time, referenceValues[i]);
            traces.Errors[i].Add(time, error);
        }

        Boundary = options.Boundary.ValueAt(time - start);
        double ratio = Boundary <= 0 ? double.MaxValue : Math.Min(Error / Boundary, double.MaxValue);
        traces.ErrorNorm.Add(time, Error);
        traces.Boundary.Add(time, Boundary);
        traces.ErrorRatio.Add(time, ratio);
        MaxRatio = ratio > MaxRatio ? ratio : MaxRatio;
        LeftAt ??= ratio >= 1 ? time : null;
        UncheckedAt ??= double.IsNaN(ratio) ? time : null;
    }
}
