namespace Fmpc.Controller;

/// <summary>
/// A signal known only as it arrives. It continues as the Taylor polynomial of what was last set. Not thread-safe.
/// </summary>
public sealed class LiveSignal : Signal
{
    private double[] known = [];
    private double origin;

    /// <summary>Counts the times that it became another function of time. Holding a value is no such change.</summary>
    internal long Changes { get; private set; }

    /// <summary>
    /// Sets the value and any number of derivatives at a time. Values that are not finite leave the signal as it was.
    /// </summary>
    public void Set(double time, ReadOnlySpan<double> derivatives)
    {
        if (!Numerics.Dense.IsFinite(derivatives))
        {
            return;
        }

        bool isHeld = derivatives.SequenceEqual(known) && (known.Length < 2 || !derivatives[1..].ContainsAnyExcept(0));
        Changes += isHeld ? 0 : 1;
        if (known.Length != derivatives.Length)
        {
            known = new double[derivatives.Length];
        }

        derivatives.CopyTo(known);
        origin = time;
    }

    /// <inheritdoc/>
    public override void Evaluate(double time, Span<double> derivatives)
    {
        for (int order = 0; order < derivatives.Length; order++)
        {
            double sum = 0;
            for (int i = known.Length - 1; i >= order; i--)
            {
                sum = known[i] + (sum * (time - origin) / (i - order + 1));
            }

            derivatives[order] = sum;
        }
    }

    /// <inheritdoc/>
    public override string ToString() => "a live input";
}
