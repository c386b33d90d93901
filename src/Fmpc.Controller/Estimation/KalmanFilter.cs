using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Estimation;

/// <summary>The covariance of a Kalman filter. Measurements are taken in one at a time, so nothing is inverted.</summary>
internal sealed class KalmanFilter(int size)
{
    private readonly Matrix product = new(size, size);
    private readonly double[] gain = new double[size];

    /// <summary>Whether this round of measurements, and the one before, had an innovation far beyond the expected one.</summary>
    private bool isSurprised, wasSurprised;

    public Matrix Covariance { get; } = new(size, size);

    /// <summary>P ← F·P·Fᵀ + share·Q, given Fᵀ.</summary>
    public void Predict(in Matrix transposedTransition, double share, in Matrix noise)
    {
        (wasSurprised, isSurprised) = (isSurprised, false);
        product.SetTransposedProduct(Covariance, transposedTransition);
        Covariance.SetTransposedProduct(transposedTransition, product);
        Dense.AddScaled(Covariance.Data, share, noise.Data);
        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j < i; j++)
            {
                Covariance[j, i] = Covariance[i, j];
            }
        }
    }

    /// <summary>The variance that the estimate gives a measurement with this slope.</summary>
    public double Variance(ReadOnlySpan<double> slope)
    {
        Covariance.Multiply(slope, gain);
        return Math.Max(0, Dense.Dot(gain, slope));
    }

    /// <summary>Takes in a measurement whose noise has variance 1, and adds to <paramref name="correction"/> what it calls for.</summary>
    /// <param name="slope">The measurement's derivative by the estimate.</param>
    /// <param name="innovation">The measurement less its prediction before any correction.</param>
    /// <param name="correction">The sum of the corrections so far.</param>
    public void Update(ReadOnlySpan<double> slope, double innovation, Span<double> correction)
    {
        double variance = 1 + Variance(slope);
        Dense.AddScaled(correction, (innovation - Dense.Dot(slope, correction)) / variance, gain);
        for (int i = 0; i < size; i++)
        {
            Dense.AddScaled(Covariance[i], -gain[i] / variance, gain);
        }
    }

    /// <summary>
    /// An innovation far beyond the expected one is a jump of the state, such as a kick. Then as much of <paramref name="spread"/> is added
    /// to the covariance as explains it, so that the jump is not taken for anything else. A run of such innovations is no jump.
    /// </summary>
    public void AllowJump(ReadOnlySpan<double> slope, double innovation, ReadOnlySpan<double> correction, in Matrix spread)
    {
        const double Deviations = 12;
        double square = Math.Pow(innovation - Dense.Dot(slope, correction), 2);
        bool isLarge = square > Deviations * Deviations * (1 + Variance(slope));
        isSurprised |= isLarge;
        if (isLarge && !wasSurprised)
        {
            spread.Multiply(slope, gain);
            double explained = Dense.Dot(gain, slope);
            Dense.AddScaled(Covariance.Data, explained > 1 ? Math.Max(1, square / explained) : 1, spread.Data);
        }
    }

    /// <summary>Keeps one entry of a correction within limits. The other entries give way as far as they are correlated with it.</summary>
    public void Limit(int entry, double low, double high, Span<double> correction)
    {
        double excess = correction[entry] - Math.Clamp(correction[entry], low, high);
        if (excess != 0 && Covariance[entry, entry] > 0)
        {
            Dense.AddScaled(correction, -excess / Covariance[entry, entry], Covariance[entry]);
        }
    }

    public void Exchange(StateArchive archive, string name)
    {
        archive.Exchange(name + " covariance", Covariance.Data);
        isSurprised = archive.Exchange(name + " surprised", isSurprised);
    }
}
