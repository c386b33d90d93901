using System.Net;
using System.Text;
using System.Text.Unicode;
using Fmpc.Controller;

namespace Fmpc.FmuBridge.Hosting;

/// <summary>
/// Finds the resources folder from what a master passes. Masters send <c>file:</c> with one to four slashes or a plain
/// path, escaped once, twice or not at all. A percent sign alone cannot tell which, so each reading is tried, the
/// standard's first. Femyou passes the folder above.
/// </summary>
internal static class ResourceLocation
{
    private const string Scheme = "file:";

    /// <exception cref="FmpcException">No reading leads to a controller's resources.</exception>
    public static string Find(byte[] location)
    {
        byte[] once = Unescape(location);
        bool isUri = Text(location).StartsWith(Scheme, StringComparison.OrdinalIgnoreCase);
        byte[][] readings = isUri ? [once, location, Unescape(once)] : [location, once];
        string? folder = readings.Select(Text).SelectMany(text => isUri ? Paths(text[Scheme.Length..]) : [text])
            .Where(path => path.Length > 0).SelectMany(path => new[] { path, Path.Combine(path, "resources") })
            .FirstOrDefault(path => File.Exists(Path.Combine(path, ControllerInterface.FileName)));
        return folder is null
            ? throw new FmpcException(
                $"The controller's resources are not at '{Text(location)}'. Unpack the whole FMU and pass its resources folder.")
            : Path.GetFullPath(folder);
    }

    private static IEnumerable<string> Paths(string afterScheme)
    {
        const string ThisHost = "//localhost/";
        string path = afterScheme.StartsWith(ThisHost, StringComparison.OrdinalIgnoreCase)
            ? afterScheme[ThisHost.Length..]
            : afterScheme;
        path = path.TrimStart('/', '\\');
        if (!OperatingSystem.IsWindows())
        {
            return ["/" + path];
        }

        // A drive, or else a folder on the current drive or a network share.
        return path is [_, ':', ..] ? [path] : ["/" + path, "//" + path];
    }

    private static byte[] Unescape(byte[] bytes)
    {
        // In a path, unlike a form, a plus sign is not a space.
        byte[] escaped = [.. bytes.SelectMany(letter => letter == '+' ? "%2B"u8.ToArray() : [letter])];
        return WebUtility.UrlDecodeToBytes(escaped, 0, escaped.Length);
    }

    /// <summary>Masters on Windows may use the system's code page, not UTF-8.</summary>
    private static string Text(byte[] bytes) =>
        (Utf8.IsValid(bytes) ? Encoding.UTF8 : CodePagesEncodingProvider.Instance.GetEncoding(0) ?? Encoding.Latin1)
            .GetString(bytes);
}
