using System.Globalization;
using System.Text;
using Fmpc.Controller;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Import;
using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// A <see cref="LinearModel"/> as a prediction model, with only the states that its outputs and measurements need. The
/// dead times are left to the controller. It allocates nothing once it is made.
/// </summary>
internal sealed class LinearOdeModel : IOdeModel, IScenarioModel
{
    private readonly ModelSetup setup;
    private readonly LinearModel model;
    private readonly double[] restingInputs;
    private readonly double[] start;
    private readonly double[] nominals;
    private readonly Row[] slopes;
    private readonly Row[] outputRows;
    private readonly Row[] measuredRows;

    /// <param name="whole">The model.</param>
    /// <param name="setup">Names that the model has. Its parameters are the start values of inputs, if not the working
    /// point.</param>
    public LinearOdeModel(LinearModel whole, ModelSetup setup)
    {
        this.setup = setup;
        int[] needed = [.. Enumerable.Range(0, whole.Outputs.Count)
            .Where(i => setup.Outputs.Concat(setup.Measured).Contains(whole.Outputs[i].Name))];
        model = whole.Part([.. Enumerable.Range(0, whole.Inputs.Count)], needed);
        restingInputs = [.. model.Inputs.Select(input =>
            setup.Parameters.GetValueOrDefault(input.Name)?.Numbers is [double given] ? given : input.WorkingPoint)];
        start = [.. model.Start ?? SteadyState()];
        nominals = [.. start.Select(value => Math.Max(Math.Abs(value), 1))];
        slopes = [.. Enumerable.Range(0, model.StateCount)
            .Select(k => RowOf(model.Drift[k], model.A.Row(k), model.B.Row(k)))];
        outputRows = [.. setup.Outputs.Select(RowOf)];
        measuredRows = [.. setup.Measured.Select(RowOf)];
    }

    public int InputCount => setup.Inputs.Count;

    public int OutputCount => outputRows.Length;

    public int MeasurementCount => measuredRows.Length;

    public ReadOnlySpan<double> InitialState => start;

    public ReadOnlySpan<double> StateNominals => nominals;

    /// <summary>
    /// The model as an FMU with Model Exchange would describe itself, so that a scenario binds to both alike.
    /// </summary>
    public static ModelDescription Describe(LinearModel model, string file)
    {
        string name = Path.GetFileNameWithoutExtension(model.Source) is { Length: > 0 } source ? source : "Linear";
        FmuVariable Variable(ModelSignal signal, int position)
        {
            bool isInput = position < model.Inputs.Count;
            return new(signal.Name, (uint)position, VariableType.Float64, isInput ? Causality.Input : Causality.Output,
                Variability.Continuous)
            {
                Unit = signal.Unit,
                Starts = isInput ? [signal.WorkingPoint] : [],
                IsSettable = isInput,
            };
        }

        return new ModelDescription
        {
            Source = file,
            FmiVersion = 2,
            ModelName = name,
            Token = Checksum.Of(Encoding.UTF8.GetBytes(LinearModelFile.ToJson(model)))
                .ToString(CultureInfo.InvariantCulture),
            ModelExchange =
                new(name, HasState: false, CanSerialize: false, HasDirectionalDerivatives: false, null, null),
            Experiment = new(null, null, null, null),
            Units = new Dictionary<string, IReadOnlyDictionary<string, double>>(),
            Variables = [.. model.Inputs.Concat(model.Outputs).Select(Variable)],
            Derivatives = [],
            Indicators = (0, []),
        };
    }

    public int MeasurementOf(int output)
    {
        for (int i = 0; i < MeasurementCount; i++)
        {
            if (setup.Measured[i] == setup.Outputs[output])
            {
                return i;
            }
        }

        return -1;
    }

    public bool Evaluate(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> derivatives,
        Span<double> outputs) =>
        Fill(slopes, state, input, derivatives) && Fill(outputRows, state, input, outputs);

    public bool Measure(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input,
        Span<double> measurements) =>
        Fill(measuredRows, state, input, measurements);

    public double[] ReadAtStart(IReadOnlyList<string> names)
    {
        double[] input = [.. setup.Inputs.Select(name => restingInputs[PositionOf(model.Inputs, name)])];
        return [.. names.Select(name => RowOf(name).At(start, input))];
    }

    public void Dispose()
    {
    }

    private static int PositionOf(IEnumerable<ModelSignal> signals, string name) =>
        signals.Select(signal => signal.Name).ToList().IndexOf(name);

    private static bool Fill(Row[] rows, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> values)
    {
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = rows[i].At(state, input);
        }

        return FmuModel.AreFinite(values);
    }

    /// <summary>
    /// Where the start inputs would hold the plant. An integrator has no such place, and stays near the working point.
    /// </summary>
    private Vector<double> SteadyState()
    {
        Vector<double> push = model.Drift
            + (model.B * CreateVector.Dense(restingInputs.Length, j =>
                restingInputs[j] - model.Inputs[j].WorkingPoint));
        var regression = new Regression(model.StateCount);
        foreach ((int k, Vector<double> row) in model.A.EnumerateRowsIndexed())
        {
            regression.Add([-push[k]], row.Select((entry, column) => new Term(column, [entry])),
                row.L2Norm() > 0 ? 1 / row.L2Norm() : 0);
        }

        return CreateVector.Dense(regression.Solve());
    }

    /// <summary>An output, or an input that has a limit.</summary>
    private Row RowOf(string name)
    {
        int output = PositionOf(model.Outputs, name), input = PositionOf(model.Inputs, name);
        return output >= 0
            ? RowOf(model.Outputs[output].WorkingPoint, model.C.Row(output), model.D.Row(output))
            : RowOf(model.Inputs[input].WorkingPoint, 0 * model.Drift,
                model.Inputs.Select((_, j) => j == input ? 1.0 : 0).ToArray());
    }

    /// <summary>
    /// level + ofStates·x + ofInputs·(u − u₀), where the inputs that the setup lacks rest at their start values.
    /// </summary>
    private Row RowOf(double level, IEnumerable<double> ofStates, IList<double> ofInputs)
    {
        int[] given = [.. setup.Inputs.Select(name => PositionOf(model.Inputs, name))];
        level += model.Inputs.Select((input, j) =>
            ofInputs[j] * ((given.Contains(j) ? 0 : restingInputs[j]) - input.WorkingPoint)).Sum();
        return new Row(level, [.. ofStates], [.. given.Select(j => ofInputs[j])]);
    }

    private sealed record Row(double Level, double[] OfStates, double[] OfInputs)
    {
        /// <summary>Summed in order, so that every processor gives the same bits.</summary>
        public double At(ReadOnlySpan<double> state, ReadOnlySpan<double> input)
        {
            double sum = 0;
            for (int k = 0; k < OfStates.Length; k++)
            {
                sum += OfStates[k] * state[k];
            }

            for (int j = 0; j < OfInputs.Length; j++)
            {
                sum += OfInputs[j] * input[j];
            }

            return sum + Level;
        }
    }
}
