using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// Takes the rounding out of an FMU that computes or reports in single precision. A position near 300 then moves in
/// steps of 3e-5, and the controller's small differences would see it stand still or jump. Most outputs, and many
/// derivatives, are affine in state and input. Each that is gets fitted once, over wide steps, and the fit stands in
/// for the FMU's value wherever the two agree within rounding. An output that is not affine gets a
/// <see cref="LatticeCurve"/> to the same end.
/// </summary>
internal sealed class SinglePrecision
{
    private const double Rounding = 1.2e-7, Width = 0.125;

    private readonly OdeFmuModel model;
    private readonly double time;

    /// <summary>The state and then the input, at the start.</summary>
    private readonly double[] origin, scale;

    /// <summary>
    /// For the derivatives, the outputs and the measurements, in this order. Null where the value is not affine.
    /// </summary>
    private readonly Fit?[] fits;
    private readonly LatticeCurve?[] curves;

    private SinglePrecision(OdeFmuModel model, double time, double[] input)
    {
        this.model = model;
        this.time = time;
        origin = [.. model.InitialState, .. input];
        double[] nominals = [.. model.StateNominals, .. model.InputVariables.Select(variable => variable.Span ?? 1)];
        scale = [.. origin.Zip(nominals, (value, nominal) => Math.Max(Math.Abs(value), nominal))];
        fits = new Fit?[model.InitialState.Length + model.OutputCount + model.MeasurementCount];
        curves = new LatticeCurve?[fits.Length];
    }

    /// <summary>The relative error of the fitted slopes.</summary>
    public double SlopeError { get; private set; } = Rounding;

    /// <summary>
    /// Whether an output depends on too much for a curve, and is so far from 0 that its rounding matters beside its movement.
    /// </summary>
    public bool HasRoughOutput { get; private set; }

    /// <summary>
    /// Null for an FMU that neither declares single precision nor shows it. The model is left at its start.
    /// </summary>
    public static SinglePrecision? Of(OdeFmuModel model, double time, IEnumerable<FmuVariable> variables)
    {
        var found = new SinglePrecision(model, time, model.ReadInputs());
        bool isSingle = variables.Any(variable => variable.Type == VariableType.Float32) || found.ShowsRounding();
        if (isSingle)
        {
            found.FitAll();
        }

        int n = model.InitialState.Length;
        model.Measure(time, model.InitialState, found.origin.AsSpan(n), new double[model.MeasurementCount]);
        return isSingle ? found : null;
    }

    /// <summary>Replaces values by their fits. Allocates nothing.</summary>
    /// <param name="first">Where the values begin among the derivatives, outputs and measurements.</param>
    /// <param name="values">As the FMU gave them.</param>
    /// <param name="time">The time at which it did.</param>
    /// <param name="state">The state.</param>
    /// <param name="input">The input.</param>
    public void Smooth(int first, Span<double> values, double time, ReadOnlySpan<double> state,
        ReadOnlySpan<double> input)
    {
        for (int i = 0; i < values.Length; i++)
        {
            if (fits[first + i] is { } fit && Predict(fit, state, input) is var (value, doubt)
                && Math.Abs(value - values[i]) <= doubt)
            {
                values[i] = value;
            }
            else if (curves[first + i]?.At(time, state, input) is double near
                && Math.Abs(near - values[i]) <= 4 * Rounding * Math.Abs(values[i]))
            {
                values[i] = near;
            }
        }
    }

    /// <summary>The fit's value, and how far rounding, here and in the fit, may take the FMU's from it.</summary>
    private (double Value, double Doubt) Predict(Fit fit, ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        double value = fit.Value, size = Math.Abs(fit.Value), doubt = 0;
        foreach ((int column, double slope, double error) in fit.Terms)
        {
            double at = column < state.Length ? state[column] : input[column - state.Length];
            value += slope * (at - origin[column]);
            size += Math.Abs(slope) * (Math.Abs(at) + Math.Abs(origin[column]));
            doubt += error * Math.Abs(at - origin[column]);
        }

        return (value, doubt + (2 * Rounding * size));
    }

    /// <summary>A value that changes between two arbitrary points, and fits single precision in both, is no chance.</summary>
    private bool ShowsRounding() => At(Beside(1e-4)) is { } one && At(Beside(2.3e-4)) is { } two
        && one.Zip(two).Any(pair =>
            pair.First != pair.Second && (float)pair.First == pair.First && (float)pair.Second == pair.Second
            && (double)(Half)pair.Second != pair.Second);

    private void FitAll()
    {
        double[] aside = Beside(Width / 2);
        if (At(origin) is not { } centre || At(aside) is not { } check)
        {
            return;
        }

        List<(int Column, double Slope)>[] slopes = [.. centre.Select(_ => new List<(int, double)>())];
        for (int j = 0; j < origin.Length; j++)
        {
            double[] point = [.. origin];
            point[j] += Width * scale[j];
            foreach ((int row, double value) in (At(point) ?? []).Index()
                .Where(entry => entry.Item != centre[entry.Index]))
            {
                slopes[row].Add((j, (value - centre[row]) / (point[j] - origin[j])));
            }
        }

        int n = model.InitialState.Length;
        for (int row = 0; row < fits.Length; row++)
        {
            double size = Math.Abs(centre[row]) + slopes[row].Sum(term => Math.Abs(term.Slope * origin[term.Column]));
            var fit = new Fit(centre[row], [.. slopes[row].Select(term =>
                (term.Column, term.Slope,
                    Rounding * ((2 * size / (Width * scale[term.Column])) + Math.Abs(term.Slope))))]);
            (double value, double doubt) = Predict(fit, aside.AsSpan(0, n), aside.AsSpan(n));
            fits[row] = Math.Abs(value - check[row]) <= doubt ? fit : null;

            double error = fit.Terms.Length == 0 ? 0 : fit.Terms.Min(term => term.Error / Math.Abs(term.Slope));
            SlopeError = Math.Max(SlopeError, Math.Min(error, 1e-3));
            if (row >= n && fits[row] is null && error > 100 * Rounding / Width)
            {
                curves[row] = fit.Terms.Length <= LatticeCurve.MostAxes
                    ? CurveOf(row - n, [.. fit.Terms.Select(term => term.Column)])
                    : null;
                HasRoughOutput |= curves[row] is null && row < n + model.OutputCount;
            }
        }
    }

    /// <summary>The pitches are powers of two, so that states in single precision lie on the lattice exactly.</summary>
    private LatticeCurve CurveOf(int reading, int[] axes) =>
        new(model.RawReading(reading), axes, [.. scale.Select(size => Math.ScaleB(1, Math.ILogB(size) - 5))]);

    /// <summary>A point off every axis, within a share of each scale.</summary>
    private double[] Beside(double share) =>
        [.. origin.Select((value, j) => value + (share * scale[j] * (0.6 + (0.4 * Math.Sin(j + 1)))))];

    private double[]? At(double[] point)
    {
        int n = model.InitialState.Length;
        var values = new double[fits.Length];
        ReadOnlySpan<double> state = point.AsSpan(0, n), input = point.AsSpan(n);
        return model.Measure(time, state, input, values.AsSpan(n + model.OutputCount))
            && model.Evaluate(time, state, input, values.AsSpan(0, n), values.AsSpan(n, model.OutputCount))
                ? values
                : null;
    }

    private sealed record Fit(double Value, (int Column, double Slope, double Error)[] Terms);
}
