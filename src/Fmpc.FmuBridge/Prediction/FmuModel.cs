using Fmpc.Controller;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// How an FMU is to be seen as a model. Variables are scalars or array elements, by name. Other inputs keep their start values.
/// </summary>
internal sealed record ModelSetup(IReadOnlyList<string> Inputs, IReadOnlyList<string> Outputs, IReadOnlyList<string> Measured)
{
    public IReadOnlyDictionary<string, ParameterValue> Parameters { get; init; } = new Dictionary<string, ParameterValue>();

    public double StartTime { get; init; }

    /// <summary>Receives the FMU's first few messages. A model is tried at points where it may well fail, so the rest is dropped.</summary>
    public Action<FmiStatus, string>? Log { get; init; }
}

/// <summary>
/// An FMU as a prediction model: an <see cref="IOdeModel"/> if it has Model Exchange, an <see cref="IHybridModel"/> if that has
/// events, and otherwise an <see cref="ISteppedModel"/>. It owns its instance, but not the package.
/// </summary>
internal abstract class FmuModel : IPredictionModel, IDisposable
{
    private const int MaxMessages = 3;

    protected FmuModel(FmuInstance instance, ModelSetup setup)
    {
        (Instance, StartTime) = (instance, setup.StartTime);
        (Inputs, Outputs, Measured) = (Select(setup.Inputs), Select(setup.Outputs), Select(setup.Measured));

        VariableGroup Select(IReadOnlyList<string> names) => instance.Select(names.Select(name =>
            instance.Description.Find(name) is { IsNumeric: true, IsArray: false } variable
                ? variable
                : throw new FmpcException(instance.Description.Unknown(name, "variable", other => other.IsReal))));
    }

    /// <summary>The instance behind the model. Its <see cref="FmuInstance.Error"/> tells why a call failed.</summary>
    public FmuInstance Instance { get; }

    public int InputCount => Inputs.Variables.Count;

    public int OutputCount => Outputs.Variables.Count;

    public int MeasurementCount => Measured.Variables.Count;

    protected double StartTime { get; }

    protected VariableGroup Inputs { get; }

    protected VariableGroup Outputs { get; }

    protected VariableGroup Measured { get; }

    /// <summary>The interface that predicts on a platform: Model Exchange wherever it has a binary.</summary>
    public static FmuKind KindOf(FmuArchive archive, FmuPlatform platform) =>
        archive.Description.ModelExchange is null
        || (archive.FindBinary(FmuKind.ModelExchange, platform) is null && archive.FindBinary(FmuKind.CoSimulation, platform) != null)
            ? FmuKind.CoSimulation
            : FmuKind.ModelExchange;

    /// <summary>Why an FMU cannot predict and how to export it again, or null if it can.</summary>
    public static string? Refusal(ModelDescription description) =>
        description.ModelExchange is null ? SteppedFmuModel.Refusal(description, "") : null;

    /// <summary>Whether the model's memory can be carried exactly to another process.</summary>
    public static bool CanSerializeMemory(ModelDescription description) =>
        description.ModelExchange is FmuInterface exchange
            ? description.IndicatorCount == 0 || exchange.CanSerialize
            : description.CoSimulation!.CanSerialize;

    /// <summary>Makes an instance and initialises it at the start time.</summary>
    /// <exception cref="FmpcException">The FMU cannot predict, cannot be loaded or initialised, or lacks a variable.</exception>
    public static FmuModel Open(FmuPackage package, ModelSetup setup)
    {
        FmuKind kind = KindOf(package.Archive, FmuPlatform.Current);
        if (kind == FmuKind.CoSimulation && SteppedFmuModel.Refusal(package.Description, " for this platform") is string refusal)
        {
            throw new FmpcException(Refusal(package.Description) ?? refusal);
        }

        FmuInstance instance = package.Instantiate(kind, "model", setup.Parameters, FirstFew(setup.Log));
        try
        {
            if (kind == FmuKind.CoSimulation)
            {
                return new SteppedFmuModel(instance, setup);
            }

            double nextEvent = OdeFmuModel.Initialize(instance, setup.StartTime);
            return instance.Description.IndicatorCount > 0 || double.IsFinite(nextEvent)
                ? new HybridFmuModel(instance, setup, nextEvent)
                : new OdeFmuModel(instance, setup);
        }
        catch
        {
            instance.Dispose();
            throw;
        }
    }

    public int MeasurementOf(int output)
    {
        FmuVariable wanted = Outputs.Variables[output];
        for (int i = 0; i < MeasurementCount; i++)
        {
            FmuVariable measured = Measured.Variables[i];
            if (measured.Reference == wanted.Reference && measured.Type == wanted.Type && measured.Element == wanted.Element)
            {
                return i;
            }
        }

        return -1;
    }

    public virtual void Dispose() => Instance.Dispose();

    internal static bool AreFinite(ReadOnlySpan<double> values)
    {
        foreach (double value in values)
        {
            if (!double.IsFinite(value))
            {
                return false;
            }
        }

        return true;
    }

    private static Action<FmiStatus, string>? FirstFew(Action<FmiStatus, string>? log)
    {
        var seen = new HashSet<string>();
        return log is null ? null : (status, message) =>
        {
            // Messages that differ only in their numbers are the same message.
            if (status != FmiStatus.Ok && seen.Count < MaxMessages && seen.Add(string.Concat(message.Where(char.IsLetter).Where(c => c != 'e'))))
            {
                log(status, seen.Count < MaxMessages ? message : $"{message} (Further messages from the model are not shown.)");
            }
        };
    }
}
