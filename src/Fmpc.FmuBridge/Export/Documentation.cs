using Fmpc.Controller;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Prediction;
using static System.FormattableString;
using static Fmpc.FmuBridge.Files.SafeText;

namespace Fmpc.FmuBridge.Export;

/// <summary>The pages inside the FMU, for somebody who is given that file alone.</summary>
internal static class Documentation
{
    private static string FmuNeeds =>
        "Both: a temporary folder in which files can be written and run. Each instance unpacks its model there.\n"
        + $"Whatever that model needs: see the documentation inside resources/{ModelSource.FileName(isLinear: false)}.";

    /// <summary>What the FMU needs from the machine. FMI 3.0 demands this page.</summary>
    public static string Dependencies(ScenarioBinding binding) => $"""
        Linux: the GNU C library (libc, libm), no older than on the machine that built the runtime.
        Windows: the Universal C Runtime, which is part of Windows 10 and later.
        {(binding.IsLinear ? "The model is linear, and needs nothing." : FmuNeeds)}

        """.ReplaceLineEndings("\n");

    public static string Page(ControllerInterface table, ScenarioBinding binding, string identifier)
    {
        IEnumerable<string> rows = table.Variables.Select(variable => string.Join(
            "<td>",
            "<tr>",
            $"<code>{Html(variable.Name)}</code>",
            variable.Causality.ToString().ToLowerInvariant(),
            Html(variable.Unit ?? ""),
            variable.IsSettable ? Invariant($"{variable.Start}") : "",
            Html(variable.Description ?? "")));
        return $$"""
            <!DOCTYPE html>
            <html lang="en">
            <meta charset="utf-8">
            <title>{{identifier}}</title>
            <style>
            body { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
            table { border-collapse: collapse; } th, td { text-align: left; padding: .2rem .8rem .2rem 0; border-bottom: 1px solid #ccc; }
            </style>
            <h1>{{identifier}}</h1>
            <p>Funnel MPC for {{Html(binding.Model.ModelName)}}. It keeps {{string.Join(", and ", Promises(binding))}}.
            It predicts with its own copy of the model, and needs nothing installed. Its settings are in <code>resources/scenario.toml</code>.
            <h2>Use</h2>
            <p>Connect inputs and outputs to the plant's variables of the same names. In co-simulation, take steps no longer than
            <code>shift</code>, and set <code>coupling</code> to the order in which your master steps.
            In Model Exchange, samples are time events.
            <p>An input named <code>applied.NAME</code> must be told what the actuator was really given over the last step.
            <p>A failed solve is not an FMI error: the control stays within its bounds, <code>solver.status</code> is above 1,
            and one line is logged.
            <h2>Variables</h2>
            <table>
            <tr><th>Name<th>Causality<th>Unit<th>Start<th>Meaning
            {{string.Join('\n', rows)}}
            </table>
            <h2>Licences</h2>
            <p>Made by {{XmlText.Tool}}.
            <a href="licenses/license.txt">The licences of the runtime and its libraries</a> allow you to pass it on.
            The model, <code>resources/{{ModelSource.FileName(binding.IsLinear)}}</code>, stays under its owner's terms.
            </html>

            """.ReplaceLineEndings("\n");
    }

    public static byte[] Licenses()
    {
        using var text = new MemoryStream();
        foreach (string name in (string[])["Notices.txt", "LICENSE"])
        {
            using Stream part = typeof(Documentation).Assembly.GetManifestResourceStream(name)!;
            part.CopyTo(text);
        }

        return text.ToArray();
    }

    private static IEnumerable<string> Promises(ScenarioBinding binding)
    {
        FunnelMpcOptions options = binding.Options;
        string[] names = [.. binding.Outputs.Select(output => output.Name)];
        IEnumerable<(string Name, Signal Boundary)> funnels = options.Boundaries is { } each ? names.Zip(each)
            : binding.Tracked.Count > 0 ? [(string.Join(", ", names[..binding.Tracked.Count]), options.Boundary)]
            : [];
        return
        [
            .. funnels.Select(funnel =>
                $"the tracking error of {Code(funnel.Name)} below {Code(funnel.Boundary)} (t counts from the start time)"),
            .. (options.Limits ?? [])
            .Select(limit => Code(names[limit.Output]) + (limit.Min is null ? "" : $" at least {Code(limit.Min)}")
                + (limit.Max is null ? "" : $" at most {Code(limit.Max)}")),
        ];

        static string Code(object text) => $"<code>{Html(text.ToString() ?? "")}</code>";
    }
}
