using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Estimation;

/// <summary>The last few samples of the plant's inputs and measurements, and runs of the model through them.</summary>
internal sealed class Recording
{
    /// <summary>A short recording follows a change sooner, and a long one shows slow dynamics.</summary>
    public const int Shortest = 24, Longest = 96;

    private readonly Estimator estimator;
    private readonly Dynamics dynamics;
    private readonly IOdeModel model;
    private readonly double[] times = new double[Longest + 1];

    /// <summary>The model's whole input in each interval, without any estimate.</summary>
    private readonly Matrix inputs;
    private readonly Resolution[] resolutions = new Resolution[Longest];
    private readonly double[] input;
    private readonly int longest;
    private int count;

    /// <param name="estimator">Where the samples come from.</param>
    /// <param name="growth">How much an unstable model grows in a shift, as an exponent. It must not run far away in a
    /// recording.</param>
    public Recording(Estimator estimator, double growth)
    {
        longest = (int)Math.Clamp(6 / growth, Shortest, Longest);
        this.estimator = estimator;
        dynamics = estimator.Dynamics;
        model = (IOdeModel)dynamics.Model;
        inputs = new(Longest, model.InputCount);
        input = new double[model.InputCount];
        Measured = new(Longest, model.MeasurementCount);
        FirstState = new double[dynamics.StateCount];
        LastState = new double[dynamics.StateCount];
        Restart(isLonger: false);
    }

    /// <summary>The measurements at the end of each interval.</summary>
    public Matrix Measured { get; }

    /// <summary>The estimate at the start.</summary>
    public double[] FirstState { get; }

    /// <summary>Where the last run ended.</summary>
    public double[] LastState { get; }

    /// <summary>The number of intervals in a full recording.</summary>
    public int Length { get; private set; }

    public bool IsFull => count == Length;

    /// <summary>Begins anew at the estimator's time, twice as long as before or at the shortest.</summary>
    public void Restart(bool isLonger)
    {
        Length = isLonger ? Math.Min(2 * Length, longest) : Shortest;
        count = 0;
        times[0] = estimator.Time;
        estimator.State.CopyTo(FirstState, 0);
        _ = dynamics.Simulator.Restore(Simulator.Now) && dynamics.Simulator.Save(Simulator.Earlier);
    }

    /// <summary>Adds the interval that ends at the estimator's time.</summary>
    public void Add(ReadOnlySpan<double> measured)
    {
        estimator.KnownInput(inputs[count]);
        measured.CopyTo(Measured[count]);
        times[++count] = estimator.Time;
    }

    /// <summary>Runs the model through all intervals, and writes what it would have measured. False if it fails.</summary>
    /// <param name="state">The state at the start.</param>
    /// <param name="loads">What is added to the model's inputs throughout.</param>
    /// <param name="shown">Laid out like <see cref="Measured"/>.</param>
    /// <param name="findsSteps">Whether to choose the integration steps anew. Runs that are compared must share them.</param>
    public bool Replay(ReadOnlySpan<double> state, ReadOnlySpan<double> loads, Span<double> shown,
        bool findsSteps = false)
    {
        state.CopyTo(LastState);
        for (int k = 0, width = Measured.Columns; k < Length; k++)
        {
            Resolution resolution = findsSteps && k == 0 ? default : resolutions[findsSteps ? k - 1 : k];
            Dense.Combine(input, inputs[k], 1, loads);
            if (!dynamics.Advance(k == 0 ? Simulator.Earlier : Simulator.Scratch, times[k], times[k + 1] - times[k],
                LastState, input, ref resolution)
                || !model.Measure(times[k + 1], LastState, input, shown.Slice(k * width, width))
                || !dynamics.Simulator.Save(Simulator.Scratch))
            {
                return false;
            }

            resolutions[k] = findsSteps ? resolution : resolutions[k];
        }

        return Dense.IsFinite(shown[..(Length * Measured.Columns)]);
    }

    public void Exchange(StateArchive archive)
    {
        count = archive.Exchange("recorded", count);
        Length = archive.Exchange("recording length", Length);
        if (count < 0 || count >= Length || Length > longest)
        {
            throw StateArchive.Unusable("its recording is damaged");
        }

        archive.Exchange("recorded times", times);
        archive.Exchange("recorded inputs", inputs.Data);
        archive.Exchange("recorded measurements", Measured.Data);
        archive.Exchange("recorded state", FirstState);
        if (dynamics.Simulator.Memory is { } memory)
        {
            archive.Exchange("recorded memory", memory, Simulator.Earlier);
        }
    }
}
