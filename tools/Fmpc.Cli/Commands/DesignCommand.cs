using System.CommandLine;
using System.Text.Json.Nodes;
using Fmpc.Cli.Reports;
using Fmpc.Cli.Shell;
using Fmpc.Controller;
using Fmpc.FmuBridge;
using Fmpc.FmuBridge.Tuning;
using static System.FormattableString;
using static Fmpc.Cli.Shell.JsonValues;

namespace Fmpc.Cli.Commands;

/// <summary>
/// <c>fmpc design</c>: the gains and θ that a scenario gets, their conditions, and how much input it needs.
/// </summary>
internal sealed class DesignCommand : ToolCommand
{
    private readonly Argument<string> file;
    private readonly Option<bool> json;

    public DesignCommand()
        : base("design", "Show a scenario's gains and θ, each condition with its margin, and the input limit needed.",
            "design paper.toml",
            "design paper.toml --json")
    {
        file = AddScenario();
        json = AddFlag("--json", "Write JSON instead of text.");
    }

    public override int Run(ParseResult parsed, Terminal terminal, CancellationToken cancellation)
    {
        var scenario = Scenario.Load(parsed.GetRequiredValue(file));
        DesignReview review = terminal.WithTrials(watch => DesignReview.Of(scenario, watch), cancellation);
        if (parsed.GetValue(json))
        {
            terminal.Json(ToJson(review));
        }
        else
        {
            WriteDesign(terminal, review.Design);
            WriteLimits(terminal, review);
        }

        foreach (string warning in review.Warnings.Append(review.Warning).OfType<string>())
        {
            terminal.Warning(warning);
        }

        return ExitStatus.Success;
    }

    private static void WriteDesign(Terminal terminal, FunnelDesign design)
    {
        terminal.Line("Promises");
        terminal.Table(design.Promises.Select(promise => new[] { promise.Title(), promise.Coverage() }));
        if (design.Promises.All(promise => promise.Rank == PromiseRank.Limit))
        {
            terminal.Line($"\nThe horizon is {design.HorizonText("")}.");
            return;
        }

        terminal.Line($"\nThe {Word(design.Rule)} design, for relative degree {design.RelativeDegree}");
        terminal.Table([
            ["Gains", string.Join(", ", design.Gains.Select((gain, i) => Invariant($"k{i + 1} = {gain:G6}"))
                .DefaultIfEmpty("none are needed"))],
            ["θ", design.ThetaFormula],
            .. design.Alpha is null ? []
                : new string[][] { ["α, β, γ", Invariant($"{design.Alpha:G6}, {design.Beta:G6}, {design.Gamma:G6}")] },
            ["Horizon", design.HorizonText("")],
            ["Input weight", string.Join(", ", design.InputWeights.Select(weight => Invariant($"{weight:G4}")))]]);
        terminal.Line("\nConditions");
        terminal.Table([
            ["", "value", "bound", "margin"],
            .. design.Conditions.Select(met =>
                new[] { met.Description, Invariant($"{met.Value:G5}"), Invariant($"{met.Bound:G5}"),
                    Invariant($"{met.Margin:G4}") })]);
    }

    private static void WriteLimits(Terminal terminal, DesignReview review)
    {
        terminal.Line("\nInput limit");
        terminal.Table([
            ["In the scenario", (review.Limit is double limit ? Invariant($"{limit:G6}") : "per input")
                + (review.Completes ? ": completes the run" : ": does not complete the run")],
            ["Smallest that completes", review.SmallestLimit switch
            {
                null => "none found: more input does not help. "
                    + "'fmpc run' names what stands in the way",
                0 => "next to 0: the plant keeps its promises by itself",
                double smallest =>
                    Invariant($"{smallest:G6} (by trial runs, to {100 * LimitSearch.Precision:0} %; leave some room above it)"),
            }],
            ["The paper's bound", review.Bound is { } bound
                ? Invariant($"{bound.Limit:G4} (sufficient, not needed; ")
                    + Invariant(
                        $"f_max = {bound.DriftMax:G4} and g_max = {bound.InverseGainMax:G4} are estimated by sampling)")
                : review.Design.Promises is [{ IsProven: true, Rank: PromiseRank.Funnel }]
                    ? "unknown: the model's state cannot be sampled"
                : "none: it is for a single funnel that the theorem covers"]]);
    }

    private static JsonObject ToJson(DesignReview review) => new()
    {
        ["design"] = Word(review.Design.Rule),
        ["relative_degree"] = review.Design.RelativeDegree,
        ["gains"] = List(review.Design.Gains, gain => gain),
        ["theta"] = review.Design.ThetaFormula,
        ["alpha"] = Number(review.Design.Alpha),
        ["beta"] = Number(review.Design.Beta),
        ["gamma"] = Number(review.Design.Gamma),
        ["horizon"] = review.Design.Horizon,
        ["step"] = review.Design.Step,
        ["input_weights"] = List(review.Design.InputWeights, weight => Number(weight)),
        ["conditions"] = List(review.Design.Conditions, met => new JsonObject
        {
            ["description"] = met.Description,
            ["value"] = Number(met.Value),
            ["bound"] = Number(met.Bound),
            ["margin"] = Number(met.Margin),
        }),
        ["input_limit"] = Number(review.Limit),
        ["completes"] = review.Completes,
        ["smallest_input_limit"] = Number(review.SmallestLimit),
        ["estimated_input_bound"] = review.Bound is not { } bound ? null : new JsonObject
        {
            ["limit"] = Number(bound.Limit),
            ["f_max"] = Number(bound.DriftMax),
            ["g_max"] = Number(bound.InverseGainMax),
            ["method"] = "estimated by sampling",
        },
        ["warning"] = review.Warning,
        ["warnings"] = List(review.Warnings, warning => warning),
        ["promises"] = List(review.Design.Promises, promise => new JsonObject
        {
            ["name"] = promise.Name,
            ["kind"] = Word(promise.Rank),
            ["proven"] = promise.IsProven,
            ["why_unproven"] = promise.WhyUnproven,
        }),
    };
}
