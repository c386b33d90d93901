using System.Xml.Linq;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// Reads from <c>ModelStructure</c> on which states each derivative depends. That is only a hint, so nothing here is a
/// fault.
/// </summary>
internal static class StateStructure
{
    /// <summary>
    /// For each derivative the positions of its states in the state vector, or null where the FMU does not say.
    /// Empty if a derivative is an array or names no state: the positions are then not known.
    /// </summary>
    public static IReadOnlyList<int[]?> Read(XElement root, int version)
    {
        var variables = new Dictionary<double, XElement>();
        foreach ((int position, XElement variable) in root.Child("ModelVariables").Children().Index())
        {
            variables.TryAdd(version == 2 ? position + 1 : variable.Number("valueReference") ?? double.NaN, variable);
        }

        XElement? structure = root.Child("ModelStructure");
        XElement[] entries = [.. version == 2 ? structure.Child("Derivatives")
            .Children("Unknown") : structure.Children("ContinuousStateDerivative")];
        var positions = new Dictionary<double, int>();
        foreach (XElement entry in entries)
        {
            XElement? derivative =
                variables.GetValueOrDefault(entry.Number(version == 2 ? "index" : "valueReference") ?? -1);
            double? state = (version == 2 ? derivative.Child("Real") : derivative).Number("derivative");
            if (state is null || derivative.Child("Dimension") is not null
                || !positions.TryAdd(state.Value, positions.Count))
            {
                return [];
            }
        }

        return [.. entries.Select(entry =>
            entry.Attribute("dependencies")?.Value.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)
            .Select(key => positions.GetValueOrDefault(XmlValues.ParseNumber(key) ?? -1, -1))
            .Where(position => position >= 0).ToArray())];
    }
}
