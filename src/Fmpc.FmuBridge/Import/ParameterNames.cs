namespace Fmpc.FmuBridge.Import;

/// <summary>Turns the names of the user's model into those under which its FMU takes values.</summary>
internal static class ParameterNames
{
    /// <summary>
    /// OpenModelica moves a state that is an output, with its start value, to a variable with one of these before its
    /// name.
    /// </summary>
    private static readonly string[] StatePrefixes = ["_D_outputAlias_", "$outputAlias_"];

    /// <summary>
    /// The same values, in the same order. What does not fit the FMU stays as it is, for <see cref="StartValues"/> to
    /// refuse.
    /// </summary>
    public static OrderedDictionary<string, ParameterValue> Translate(
        ModelDescription description, IReadOnlyDictionary<string, ParameterValue> parameters)
    {
        var translated = new OrderedDictionary<string, ParameterValue>();
        foreach ((string name, ParameterValue value) in parameters)
        {
            FmuVariable[] elements = description.ElementsOf(name);
            bool isList = value.Numbers.Count > 1;
            if (elements.Length == 0 || (isList && value.Numbers.Count != elements.Length))
            {
                translated[Holder(name)] = value;
                continue;
            }

            // An element that is named refines its array.
            foreach ((int i, FmuVariable element) in elements.Index()
                .Where(element => !parameters.ContainsKey(element.Item.Name)))
            {
                translated[Holder(element.Name)] = isList ? new([value.Numbers[i]]) : value;
            }
        }

        return translated;

        string Holder(string name) => description.Find(name) is { IsSettable: false }
            ? StatePrefixes.Select(prefix => prefix + name)
                .FirstOrDefault(state => description.Find(state) is { IsSettable: true }) ?? name
            : name;
    }
}
