using System.Globalization;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Import;

/// <summary>The two ways to run an FMU. The numbers are those of FMI 2.0.</summary>
internal enum FmuKind { ModelExchange, CoSimulation }

/// <summary>What an FMU declares for one <see cref="FmuKind"/>.</summary>
/// <param name="Identifier">The name of the binary, without its extension.</param>
/// <param name="HasState">Whether the FMU state can be saved and restored.</param>
/// <param name="CanSerialize">Whether a saved state can be turned into bytes.</param>
/// <param name="HasDirectionalDerivatives">Whether directional derivatives are advertised. They may still be wrong.</param>
/// <param name="FixedStep">The communication step of a co-simulation that needs a constant one: its solver's, or the
/// one it prefers.</param>
/// <param name="InternalStep">The step of a co-simulation's own solver, if it is fixed and declared.</param>
internal sealed record FmuInterface(
    string Identifier, bool HasState, bool CanSerialize, bool HasDirectionalDerivatives, double? FixedStep,
    double? InternalStep)
{
    /// <summary>The distance between the times at which a co-simulation can stop, if it cannot stop anywhere.</summary>
    public double? Grid => FixedStep ?? InternalStep;

    /// <summary>
    /// Whether the step must be the same in each call. Without a <see cref="FixedStep"/>, the importer chooses it.
    /// </summary>
    public bool NeedsConstantStep { get; init; }

    /// <summary>
    /// Model Exchange: whether the FMU asks to be told of each completed integrator step. Most that ask do nothing with it.
    /// </summary>
    public bool NeedsCompletedSteps { get; init; }

    /// <summary>Co-simulation in FMI 3.0: whether the importer may handle the FMU's events.</summary>
    public bool HasEventMode { get; init; }

    /// <summary>Whether the binary only talks to a tool, which must be installed.</summary>
    public bool NeedsTool { get; init; }
}

/// <summary>The experiment that the FMU's author suggests.</summary>
internal sealed record Experiment(double? Start, double? Stop, double? Step, double? Tolerance);

/// <summary>The content of a <c>modelDescription.xml</c> of FMI 2.0 or 3.0. Immutable.</summary>
internal sealed record ModelDescription
{
    private readonly Dictionary<string, FmuVariable> byName = [];
    private readonly Dictionary<uint, FmuVariable> byReference = [];

    /// <summary>The file, as messages name it.</summary>
    public required string Source { get; init; }

    /// <summary>2 or 3.</summary>
    public required int FmiVersion { get; init; }

    public required string ModelName { get; init; }

    /// <summary>The GUID or instantiation token.</summary>
    public required string Token { get; init; }

    public string? GenerationTool { get; init; }

    public FmuInterface? ModelExchange { get; init; }

    public FmuInterface? CoSimulation { get; init; }

    public IReadOnlyList<string> LogCategories { get; init; } = [];

    public required Experiment Experiment { get; init; }

    /// <summary>
    /// For each defined unit, the attributes of its <c>BaseUnit</c>. A variable's unit need not be defined.
    /// </summary>
    public required IReadOnlyDictionary<string, IReadOnlyDictionary<string, double>> Units { get; init; }

    /// <summary>The variables as declared: arrays whole, aliases included.</summary>
    public required IReadOnlyList<FmuVariable> Variables
    {
        get;
        init
        {
            (field, byName, byReference) = (value, [], []);
            foreach (FmuVariable variable in value)
            {
                byName.TryAdd(variable.Name, variable);
                byReference.TryAdd(variable.Reference, variable);
            }
        }
    }

    /// <summary>
    /// The names of the derivatives in the order of the state vector, each with its state's name if that is declared.
    /// </summary>
    public required IReadOnlyList<(string Derivative, string? State)> Derivatives { get; init; }

    /// <summary>
    /// For each derivative the positions of the states that it depends on, or null. Empty if the FMU does not say.
    /// </summary>
    public IReadOnlyList<int[]?> StateDependencies { get; init; } = [];

    /// <summary>FMI 2.0's count of event indicators, and FMI 3.0's list of them.</summary>
    public required (int Count, IReadOnlyList<string> Names) Indicators { get; init; }

    public int StateCount => Derivatives.Sum(pair => byName[pair.Derivative].Length);

    public int IndicatorCount => Indicators.Count + Indicators.Names.Sum(name => byName[name].Length);

    /// <summary>The scalar states that have names, in the order of the state vector.</summary>
    public IReadOnlyList<FmuVariable> States =>
        [.. Derivatives.Where(pair => pair.State != null).SelectMany(pair => byName[pair.State!].Scalars)];

    /// <summary>The real inputs, element by element.</summary>
    public IReadOnlyList<FmuVariable> Inputs => Reals(Causality.Input);

    /// <summary>The real outputs, element by element.</summary>
    public IReadOnlyList<FmuVariable> Outputs => Reals(Causality.Output);

    /// <summary>The parameters of every type, structural ones included, with arrays whole.</summary>
    public IReadOnlyList<FmuVariable> Parameters =>
        [.. Variables.Where(variable =>
            variable is { Causality: Causality.Parameter or Causality.StructuralParameter, IsAlias: false })];

    /// <summary>Reads the description from an FMU file without unpacking it.</summary>
    /// <exception cref="FmpcException">The file is not an FMU of FMI 2.0 or 3.0.</exception>
    public static ModelDescription Read(string fmuPath) => FmuArchive.Read(fmuPath).Description;

    public FmuInterface? Interface(FmuKind kind) => kind == FmuKind.ModelExchange ? ModelExchange : CoSimulation;

    /// <summary>
    /// The real scalars and array elements of a causality, each under its first name. Clocked ones are left out.
    /// </summary>
    public IReadOnlyList<FmuVariable> Reals(Causality causality) =>
        [.. Variables.Where(variable =>
            variable.Causality == causality && variable is { IsReal: true, IsAlias: false, IsClocked: false })
            .SelectMany(variable => variable.Scalars)];

    /// <summary>The variable, whole array or element (<c>y[1]</c>, counted from 1) of a name, or null.</summary>
    public FmuVariable? Find(string name)
    {
        int bracket = name.LastIndexOf('[');
        if (byName.TryGetValue(name, out FmuVariable? found) || bracket < 0 || !name.EndsWith(']'))
        {
            return found;
        }

        string[] subscripts = name[(bracket + 1)..^1].Split(',');
        if (!byName.TryGetValue(name[..bracket], out FmuVariable? array) || array.Dimensions.Count != subscripts.Length)
        {
            return null;
        }

        int position = 0;
        foreach ((string subscript, Dimension dimension) in subscripts.Zip(array.Dimensions))
        {
            if (!int.TryParse(subscript, CultureInfo.InvariantCulture, out int index) || index < 1
                || index > dimension.Length)
            {
                return null;
            }

            position = (position * dimension.Length) + index - 1;
        }

        return array.ElementAt(position);
    }

    /// <summary>
    /// The scalars into which an array has been split, as in FMI 2.0, row by row. None if the name is a variable's own.
    /// </summary>
    public FmuVariable[] ElementsOf(string name)
    {
        return byName.ContainsKey(name)
            ? []
            : [.. Variables.Where(IsElement).OrderBy(Position, StringComparer.Ordinal)];

        string Subscripts(FmuVariable element) => element.Name[(name.Length + 1)..^1];
        string Position(FmuVariable element) =>
            string.Concat(Subscripts(element).Split(',').Select(index => index.Trim().PadLeft(10)));
        bool IsElement(FmuVariable variable) =>
            variable.Name.StartsWith(name + "[", StringComparison.Ordinal) && variable.Name.EndsWith(']')
            && !variable.IsArray && Subscripts(variable).All(c => char.IsAsciiDigit(c) || c is ',' or ' ');
    }

    /// <summary>
    /// Says that there is no <paramref name="wanted"/> of a name, and suggests one among the variables that fit.
    /// </summary>
    public string Unknown(string name, string wanted, Func<FmuVariable, bool> fits)
    {
        string[] known = [.. Variables.Where(fits).OrderBy(variable => variable.Causality == Causality.Local)
            .Select(variable => variable.Name)];
        return (Find(name), Find(name.Split('[')[0])) switch
        {
            ({ IsClocked: true }, _) =>
                $"'{name}' of {Source} belongs to a clock, and has no value between its ticks. " +
                $"Export a variable that holds it. {Names.Suggest(name, known)}",
            (FmuVariable other, _) => $"'{name}' of {Source} is not a {wanted}: it is a {other.Type} with causality " +
                $"{other.Causality.ToString().ToLowerInvariant()}. {Names.Suggest(name, known)}",
            (_, { IsArray: true, Length: > 0 } array) =>
                $"{Source} has no '{SafeText.Excerpt(name)}'. The elements of that array run from " +
                $"'{array.ElementAt(0).Name}' to '{array.ElementAt(array.Length - 1).Name}'.",
            _ when ElementsOf(name) is [FmuVariable first, .., FmuVariable last] elements && elements.All(fits) =>
                $"'{name}' of {Source} has {elements.Length} elements, from '{first.Name}' to '{last.Name}'. Give a value for each, or name one.",
            _ => $"{Source} has no {wanted} '{SafeText.Excerpt(name)}'. {Names.Suggest(name, known)}",
        };
    }

    /// <summary>
    /// This description with its arrays sized by the structural parameters among <paramref name="parameters"/>.
    /// </summary>
    /// <exception cref="FmpcException">The arrays have more than <see cref="FmuLimits.MaxValues"/> values.</exception>
    public ModelDescription Configure(IReadOnlyDictionary<string, ParameterValue> parameters)
    {
        var sizes = new Dictionary<uint, double>();
        foreach ((string name, ParameterValue value) in parameters)
        {
            if (Find(name) is { Causality: Causality.StructuralParameter } parameter && value.Numbers is [double size])
            {
                sizes[parameter.Reference] = size;
            }
        }

        double total = 0;
        return this with { Variables = [.. Variables.Select(Resize)] };

        FmuVariable Resize(FmuVariable variable)
        {
            if (!variable.IsArray)
            {
                return variable;
            }

            double[] lengths = [.. variable.Dimensions.Select(LengthOf)];
            total += lengths.Aggregate(1.0, (product, length) => product * Math.Max(length, 1));
            if (!lengths.All(length => length >= 0))
            {
                throw new FmpcException(
                    $"{Source}: the array '{variable.Name}' has no valid size. Check its structural parameters.");
            }

            return total <= FmuLimits.MaxValues
                ? variable with
                {
                    Dimensions = [.. variable.Dimensions.Zip(lengths, (old, length) =>
                    old with { Length = (int)length })]
                }
                : throw FmuLimits.Exceeded(
                    Source, $"with '{variable.Name}' its arrays hold", FmuLimits.MaxValues, "values");
        }

        double LengthOf(Dimension dimension) => dimension.SetBy is not uint reference ? dimension.Length
            : sizes.TryGetValue(reference, out double size) ? size
            : byReference.GetValueOrDefault(reference)?.Start ?? double.NaN;
    }
}
