using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Design;

/// <summary>p(d/dt) applied to a signal.</summary>
internal sealed class FilteredSignal(Signal source, double[] polynomial) : Signal
{
    public override void Evaluate(double time, Span<double> derivatives)
    {
        Span<double> all = stackalloc double[derivatives.Length + polynomial.Length - 1];
        source.Evaluate(time, all);
        for (int order = 0; order < derivatives.Length; order++)
        {
            derivatives[order] = Dense.Dot(polynomial, all[order..]);
        }
    }
}
