using System.Buffers.Binary;
using System.Text;
using Fmpc.FmuBridge.Import;
using Fmpc.Tests;
using static Fmpc.FmuBridge.Tests.Import.Fmus;

namespace Fmpc.FmuBridge.Tests.Import;

[TestClass]
public sealed class FmuPackageTest : IDisposable
{
    private static readonly string Binary =
        $"binaries/{FmuPlatform.Current.Fmi2Folder}/Misbehaving{FmuPlatform.Current.Extension}";
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    public void Open_BackslashesInEntryNames_Runs()
    {
        using FmuPackage package =
            FmuPackage.Open(Repack(entries =>
                entries.Keys.ToList().ForEach(name => Rename(entries, name, name.Replace('/', '\\')))));

        Assert.IsTrue(package.Start().DoStep(0, 0.1));
    }

    [TestMethod]
    [DataRow("../escaped.txt")]
    [DataRow("resources\\..\\..\\escaped.txt")]
    [DataRow("resources/.. /.. /escaped.txt")]
    [DataRow("/escaped.txt")]
    [DataRow("C:escaped.txt")]
    public void Read_EntryOutsideItsFolder_IsRefused(string name) =>
        AssertRefused(() => FmuArchive.Read(Repack(entries => entries[name] = [1])), name, "outside");

    [TestMethod]
    public void Open_TooManyEntries_IsRefused() => AssertRefused(
        () => FmuPackage.Open(
            Repack(entries => Enumerable.Range(0, FmuLimits.MaxEntries).ToList().ForEach(i => entries[$"{i}"] = []))),
        "limit of 100,000 entries");

    [TestMethod]
    [DataRow(0xF000_0000u, "limit of 4 GiB")]
    [DataRow(0x1000_0001u, "limit of 256 MiB")]
    public void Open_TooLarge_IsRefusedByItsDeclaredSize(uint size, string limit) =>
        AssertRefused(() => FmuPackage.Open(Declare(size, "")), limit);

    [TestMethod]
    public void Open_EntryLargerThanDeclared_IsNotUnpackedBeyondThat()
    {
        using FmuPackage package = FmuPackage.Open(Declare(10, "resources/zeros"));

        Assert.AreEqual(10, new FileInfo(Path.Combine(package.Folder, "resources", "zeros")).Length);
    }

    [TestMethod]
    public void Open_NoFmu_SaysWhatItIs()
    {
        AssertRefused(() => FmuPackage.Open(folder.PathTo("absent.fmu")), "absent.fmu does not exist");
        AssertRefused(() => FmuPackage.Open(folder.Path), "is a folder");
        AssertRefused(() => FmuPackage.Open(folder.Write("text.fmu", "model Plant")), "no zip file");
        AssertRefused(() =>
            FmuPackage.Open(folder.Write("cut.fmu", File.ReadAllBytes(TestFmu.PathOf("Misbehaving"))[..3000])),
                "damaged");
        AssertRefused(() =>
            FmuPackage.Open(Repack(entries => Rename(entries, "modelDescription.xml", "plant/modelDescription.xml"))),
                "not the folder");
    }

    [TestMethod]
    [DataRow("binaries/other32/Misbehaving.lib", "no binary for this platform", "other32")]
    [DataRow("binaries/FOLDER/libMisbehaving.EXTENSION", "names its binary wrongly", "libMisbehaving")]
    public void Instantiate_BinaryElsewhere_SaysWhatThereIs(string name, string cause, string found)
    {
        name =
            name.Replace("FOLDER", FmuPlatform.Current.Fmi2Folder).Replace(".EXTENSION", FmuPlatform.Current.Extension);
        using FmuPackage package = FmuPackage.Open(Repack(entries => Rename(entries, Binary, name)));

        AssertRefused(() => package.Start(), cause, found, "it again");
    }

    [TestMethod]
    public void Instantiate_DamagedBinary_IsRefused()
    {
        using FmuPackage package = FmuPackage.Open(Repack(entries => entries[Binary] = new byte[2000]));

        AssertRefused(() => package.Start(), "cannot be loaded", "Export it again");
    }

    [TestMethod]
    [OSCondition(OperatingSystems.Linux)]
    public void Instantiate_MissingSystemLibrary_IsNamed()
    {
        using FmuPackage package =
            FmuPackage.Open(Repack(entries => ReplaceText(entries[Binary], "libc.so.6", "libQ.so.6")));

        AssertRefused(() => package.Start(), "needs the system library libQ.so.6", "Install it");
    }

    [TestMethod]
    public void Instantiate_MissingFunction_IsNamed()
    {
        using FmuPackage package =
            FmuPackage.Open(Repack(entries => ReplaceText(entries[Binary], "fmi2DoStep", "fmi2DoStop")));

        AssertRefused(() => package.Start(), "lacks the function fmi2DoStep");
    }

    [TestMethod]
    public void Instantiate_OnlyOncePerProcess_GivesSeveral()
    {
        string path = Repack(entries => entries["resources/single"] = []);
        using FmuPackage package = FmuPackage.Open(path), again = FmuPackage.Open(path);
        FmuInstance[] instances = [package.Start("x=1"), package.Start("x=2"), again.Start("x=3")];

        CollectionAssert.AreEqual(new[] { 1.0, 2, 3 }, instances.Select(instance => instance.Read("y")[0]).ToArray());
    }

    [TestMethod]
    public void Dispose_LeavesNoFileAndNoLibrary()
    {
        FmuPackage package = Open("Misbehaving");
        FmuInstance instance = package.Start();
        package.Dispose();

        Assert.IsTrue(instance.IsDisposed);
        Assert.IsFalse(Directory.Exists(package.Folder));
        Assert.IsFalse(OperatingSystem.IsLinux() && File.ReadAllText("/proc/self/maps").Contains(package.Folder));
    }

    [TestMethod]
    public void ScratchFolder_UnderAPathThatNeedsEscapes_MovesElsewhere()
    {
        using var scratch = new ScratchFolder(Directory.CreateDirectory(folder.PathTo("my 100% für")).FullName);

        Assert.IsTrue(Directory.Exists(scratch.Path));
        Assert.DoesNotContain("%", new Uri(scratch.Path).AbsoluteUri);
    }

    private static void Rename(Dictionary<string, byte[]> entries, string name, string newName)
    {
        entries.Remove(name, out byte[] content);
        entries[newName] = content;
    }

    private static void ReplaceText(byte[] bytes, string old, string replacement) =>
        Encoding.Latin1.GetBytes(Encoding.Latin1.GetString(bytes).Replace(old, replacement)).CopyTo(bytes, 0);

    private string Repack(Action<Dictionary<string, byte[]>> edit) =>
        TestFmu.Repack(TestFmu.PathOf("Misbehaving"), folder.PathTo("edited.fmu"), edit);

    /// <summary>An FMU whose central directory gives a false size for the entries whose names start with a prefix.</summary>
    private string Declare(uint size, string prefix)
    {
        const int SizeOffset = 24, NameOffset = 46;
        byte[] zip = File.ReadAllBytes(Repack(entries => entries["resources/zeros"] = new byte[1 << 20]));
        for (int at = 0; at < zip.Length - NameOffset; at++)
        {
            if (zip.AsSpan(at).StartsWith("PK\u0001\u0002"u8)
                && zip.AsSpan(at + NameOffset).StartsWith(Encoding.ASCII.GetBytes(prefix)))
            {
                BinaryPrimitives.WriteUInt32LittleEndian(zip.AsSpan(at + SizeOffset), size);
            }
        }

        return folder.Write("declared.fmu", zip);
    }
}
