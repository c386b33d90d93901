using System.Text;
using System.Xml;
using System.Xml.Linq;

namespace Fmpc.FmuBridge.Hosting;

/// <summary>
/// The table that the exporter and the runtime share. It travels among the FMU's resources, since a master need not keep
/// <c>modelDescription.xml</c> on disk. Immutable.
/// </summary>
/// <param name="FmiVersion">2 or 3.</param>
/// <param name="Token">The GUID or instantiation token. It also ties a saved state to its controller.</param>
/// <param name="HasState">Whether the FMU state can be saved, restored and serialised, which the model decides.</param>
/// <param name="Variables">In the order of <see cref="Role"/> and of their value references.</param>
internal sealed record ControllerInterface(
    int FmiVersion, Guid Token, bool HasState, IReadOnlyList<ControllerVariable> Variables)
{
    public const string FileName = "interface.xml";

    /// <summary>The prediction model's name among the resources.</summary>

    /// <summary>
    /// Reads the table from an unpacked FMU. Units and descriptions are left out: the runtime has no use for them.
    /// </summary>
    public static ControllerInterface Load(string resources)
    {
        using var text = new StreamReader(Path.Combine(resources, FileName));
        using var reader = XmlReader.Create(text);
        XElement root = XElement.Load(reader);
        return new(
            (int)root.Attribute("fmi")!, (Guid)root.Attribute("token")!, (bool)root.Attribute("state")!,
            [.. root.Elements().Select(Read)]);
    }

    public byte[] ToBytes()
    {
        var root = new XElement(
            "Interface", new XAttribute("fmi", FmiVersion), new XAttribute("token", Token),
            new XAttribute("state", HasState),
            Variables.Select(Write));
        return Encoding.UTF8.GetBytes(root.ToString(SaveOptions.DisableFormatting));
    }

    /// <summary>The positions of the variables of a role, which lie side by side.</summary>
    public Range RangeOf(Role role) =>
        Variables.Count(variable => variable.Role < role)..Variables.Count(variable => variable.Role <= role);

    private static XElement Write(ControllerVariable variable) => new(
        variable.Role.ToString(),
        new XAttribute("name", variable.Name),
        new XAttribute("start", variable.Start),
        new XAttribute("source", variable.Source),
        new XAttribute("order", variable.Order),
        new XAttribute("integer", variable.IsInteger));

    private static ControllerVariable Read(XElement element, int position) =>
        new((string)element.Attribute("name")!, Enum.Parse<Role>(element.Name.LocalName),
            (double)element.Attribute("start")!)
        {
            ValueReference = (uint)position + 1,
            Source = (string)element.Attribute("source")!,
            Order = (int)element.Attribute("order")!,
            IsInteger = (bool)element.Attribute("integer")!,
        };
}
