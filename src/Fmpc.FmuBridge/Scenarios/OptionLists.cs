namespace Fmpc.FmuBridge;

/// <summary>Reads the controller's options that have an entry for each input or output.</summary>
internal static class OptionLists
{
    /// <summary>The entry at an index. A single entry serves for all.</summary>
    public static T EntryFor<T>(this IReadOnlyList<T> list, int index) => list[list.Count == 1 ? 0 : index];
}
