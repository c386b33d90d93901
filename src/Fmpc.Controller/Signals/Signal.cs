namespace Fmpc.Controller;

/// <summary>A function of time with its derivatives: a reference, a funnel boundary or a disturbance.</summary>
public abstract class Signal
{
    /// <summary>Writes the value and as many derivatives as fit, in rising order. Allocates nothing once warm.</summary>
    public abstract void Evaluate(double time, Span<double> derivatives);

    /// <summary>The value at a time.</summary>
    public double ValueAt(double time)
    {
        Span<double> value = stackalloc double[1];
        Evaluate(time, value);
        return value[0];
    }

    /// <summary>This signal with <paramref name="order"/> bounded derivatives. Only a table has a choice; others return themselves.</summary>
    public virtual Signal WithSmoothness(int order) => this;
}
