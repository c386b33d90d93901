using System.Globalization;
using System.Xml;
using System.Xml.Linq;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// Typed access to elements that may be absent. Every fault is an <see cref="XmlException"/> with its line.
/// </summary>
internal static class XmlValues
{
    public static IEnumerable<XElement> Children(this XElement? parent, string? name = null) =>
        parent?.Elements().Where(child => name is null || child.Name.LocalName == name) ?? [];

    public static XElement? Child(this XElement? parent, string name) => parent.Children(name).FirstOrDefault();

    /// <summary>An attribute's text; null if it is absent or empty.</summary>
    public static string? Text(this XElement? element, string name) =>
        element?.Attribute(name)?.Value is { Length: > 0 } text ? text : null;

    public static string Required(this XElement element, string name) =>
        element.Attribute(name)?.Value ?? throw element.Fault($"<{element.Name.LocalName}> has no attribute '{name}'.");

    public static bool Flag(this XElement element, string name) => ParseNumber(element.Text(name) ?? "") == 1;

    /// <summary>An attribute that only informs: null if it is absent or no number.</summary>
    public static double? Number(this XElement? element, string name) => ParseNumber(element.Text(name) ?? "");

    /// <summary>Tools write ±1e60 or the largest double where they mean "no bound"; that counts as absent too.</summary>
    public static double? Finite(this XElement? element, string name) =>
        element.Number(name) is double number && Math.Abs(number) < 1e30 ? number : null;

    public static double? Positive(this XElement? element, string name) =>
        element.Finite(name) is double number and > 0 ? number : null;

    /// <summary>A required value reference, index or size.</summary>
    public static uint Whole(this XElement element, string name) =>
        long.TryParse(element.Required(name), CultureInfo.InvariantCulture, out long number)
            && number is >= int.MinValue and <= uint.MaxValue
            ? unchecked((uint)number)
            : throw element.Fault($"The {name} of <{element.Name.LocalName}> is not a whole number of 32 bits.");

    /// <summary>An attribute that is one of an enumeration's names, or null if it is absent.</summary>
    public static T? Choice<T>(this XElement element, string name)
        where T : struct, Enum => element.Text(name) is not string text
            ? null
            : ParseName<T>(text) ?? throw element.Fault($"'{text}' is not a {name}.");

    public static T? ParseName<T>(string text)
        where T : struct, Enum =>
            text.All(char.IsAsciiLetterOrDigit) && Enum.TryParse(text, true, out T value) && char.IsLetter(text[0])
                ? value
                : null;

    public static double? ParseNumber(string text) => text.Trim().ToUpperInvariant() switch
    {
        "TRUE" => 1,
        "FALSE" => 0,
        "INF" or "+INF" => double.PositiveInfinity,
        "-INF" => double.NegativeInfinity,
        _ => double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) ? number : null,
    };

    public static XmlException Fault(this XElement element, string message) =>
        new(message, null, ((IXmlLineInfo)element).LineNumber, ((IXmlLineInfo)element).LinePosition);
}
