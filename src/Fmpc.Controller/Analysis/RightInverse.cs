using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Analysis;

/// <summary>The inputs that move each output alone.</summary>
internal static class RightInverse
{
    /// <summary>
    /// X with gain·X = I that is least in units of the inputs' scales; null if the rows are dependent, or nearly so.
    /// </summary>
    /// <param name="gain">A row for each output.</param>
    /// <param name="inputScale">The typical size of each input.</param>
    /// <param name="limit">The largest entry allowed on the diagonal of |X|·|gain|, which does not depend on any
    /// unit.</param>
    public static Matrix? Of(Matrix gain, double[] inputScale, double limit)
    {
        Matrix weighted = Matrix.Build(gain.Columns, gain.Rows, (j, i) => gain[i, j] * inputScale[j] * inputScale[j]);
        Matrix? found = gain.Rows > gain.Columns ? null
            : gain.Rows == gain.Columns ? LinearSystem.Invert(gain)
            : weighted * LinearSystem.Invert(gain * weighted);
        if (found is not { } inverse)
        {
            return null;
        }

        Matrix size = inverse.Map(Math.Abs) * gain.Map(Math.Abs), identity = gain * inverse;
        return Enumerable.Range(0, size.Rows).All(j => size[j, j] <= limit)
            && Enumerable.Range(0, gain.Rows).All(i => Math.Abs(identity[i, i] - 1) < 1e-3) ? inverse : null;
    }
}
