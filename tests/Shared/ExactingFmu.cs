using System.Text.RegularExpressions;

namespace Fmpc.Tests;

/// <summary>
/// Copies of the test FMU <c>Exacting</c> that declare only some of what its binary can do. Each asks for completed
/// steps.
/// </summary>
internal sealed record ExactingFmu(int Version = 2)
{
    public bool Exchange { get; init; } = true;

    public bool Steps { get; init; } = true;

    public bool State { get; init; } = true;

    public bool Serializes { get; init; } = true;

    /// <summary>If not null, the co-simulation needs a constant step, and prefers this one unless it is empty.</summary>
    public string ConstantStep { get; init; }

    public Func<string, string> Edit { get; init; } = xml => xml;

    /// <summary>Writes the FMU under a new name, and returns its path.</summary>
    public string In(TemporaryFolder folder) =>
        TestFmu.WithDescription(
            TestFmu.PathOf("Exacting", Version), folder.PathTo($"Exacting-{Guid.NewGuid():N}.fmu"), xml =>
        {
            xml = Version == 2
                ? xml.Replace(" completedIntegratorStepNotNeeded=\"true\"", "")
                : xml.Replace("<ModelExchange", "<ModelExchange needsCompletedIntegratorStep=\"true\"");
            xml = Regex.Replace(xml, "(?<=name=\"hit\"[^>]*causality=\"input\")", " variability=\"discrete\"");
            xml = Exchange ? xml : Regex.Replace(xml, "<ModelExchange[^>]*>", "");
            xml = Steps ? xml : Regex.Replace(xml, "<CoSimulation[^>]*>", "");
            xml = State ? xml : Regex.Replace(xml, @"canGetAndSet\w+=""true""", "");
            xml = Serializes ? xml : Regex.Replace(xml, @"canSerialize\w+=""true""", "");
            return Edit(ConstantStep is null ? xml : xml.Replace("canHandleVariableCommunicationStepSize=\"true\"", "")
                .Replace("<DefaultExperiment", $"<DefaultExperiment stepSize=\"{ConstantStep}\""));
        });
}
