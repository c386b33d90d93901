using Fmpc.Controller.Numerics;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Design;

/// <summary>The boundary ψ and its derivatives at the times where the conditions on it are checked.</summary>
internal sealed class BoundarySamples
{
    private const int Even = 2000, Early = 200;

    private readonly double[] times;
    private readonly Matrix derivatives;

    /// <exception cref="FmpcException">ψ is not positive and finite throughout.</exception>
    public BoundarySamples(Signal boundary, ControlTask task, int relativeDegree)
    {
        Signal = boundary;
        double end = task.Duration + (task.Options.Horizon ?? (10 * task.Shift));

        // Evenly spaced, and ever closer towards the start, where a funnel changes fastest.
        times = [.. Enumerable.Range(0, Even + 1).Select(i => end * i / Even),
            .. Enumerable.Range(1, Early).Select(i => end * Math.Pow(1e-6, (double)i / Early))];
        Array.Sort(times);
        derivatives = new(times.Length, relativeDegree + 1);
        for (int i = 0; i < times.Length; i++)
        {
            boundary.Evaluate(times[i], derivatives[i]);
            if (!(derivatives[i, 0] > 0) || !Dense.IsFinite(derivatives[i][..Math.Max(1, relativeDegree)]))
            {
                throw new FmpcException(
                    FormattableString.Invariant($"The funnel boundary is {derivatives[i, 0]:G4} at t = {times[i]:G4}. ")
                    + "It must be positive, and finite with its derivatives, until a horizon after the stop time. Add a positive constant, as in 0.1 + 2*exp(-t).",
                    nameof(FunnelMpcOptions.Boundary));
            }
        }

        Narrowest = Minimum([1]).Value;
        Widest = -Minimum([-1]).Value;
    }

    public Signal Signal { get; }

    /// <summary>The largest value of ψ.</summary>
    public double Widest { get; }

    /// <summary>The smallest value of ψ.</summary>
    public double Narrowest { get; }

    /// <summary>The smallest value of p(d/dt) ψ, and its time.</summary>
    public (double Value, double Time) Minimum(double[] polynomial)
    {
        (double Value, double Time) least = (double.PositiveInfinity, 0);
        for (int i = 0; i < times.Length; i++)
        {
            double value = Dense.Dot(polynomial, derivatives[i]);
            least = value < least.Value ? (value, times[i]) : least;
        }

        return least;
    }

    /// <summary>The fastest relative decay, −φ̇/φ, of φ = p(d/dt) ψ; 0 if it never falls.</summary>
    public double FastestDecay(double[] polynomial)
    {
        double fastest = 0;
        for (int i = 0; i < times.Length; i++)
        {
            double decay = -Dense.Dot(polynomial, derivatives[i][1..]) / Dense.Dot(polynomial, derivatives[i]);
            fastest = decay > fastest ? decay : fastest;
        }

        return fastest;
    }

    /// <summary>p(d/dt) ψ at the start.</summary>
    public double AtStart(double[] polynomial) => Dense.Dot(polynomial, derivatives[0]);
}
