// Answers the requests of tests/export with the exported C#. test_csharp.py writes Plan.cs, which
// lists the schemas and the worlds. Values are reached by reflection.
using System;
using System.Collections.Generic;
using System.Linq;
using System.Reflection;
using System.Text;
using System.Text.RegularExpressions;
using Qpack;

delegate string Request(char verb);

static partial class Driver
{
    static Queue<string> words;
    static WorldReceiver receiver;
    static bool reliable;

    static ulong Whole() { return Convert.ToUInt64(words.Dequeue(), 16); }
    static double Real() { return BitConverter.Int64BitsToDouble((long)Whole()); }
    static T[] Several<T>(Func<T> make) { return Enumerable.Range(0, (int)Whole()).Select(_ => make()).ToArray(); }
    static byte[] Bytes() { return Several(() => (byte)Whole()); }
    static string Hex(long number) { return " " + number.ToString("x"); }
    static string Bits(double number) { return Hex(BitConverter.DoubleToInt64Bits(number)); }
    static string Shown(IEnumerable<byte> bytes) { return " =" + string.Concat(bytes.Select(b => b.ToString("x2"))); }
    static bool Is(Type type, Type generic) { return type.IsGenericType && type.GetGenericTypeDefinition() == generic; }

    static IEnumerable<FieldInfo> FieldsOf(Type type)
    {
        return type.GetFields(BindingFlags.Public | BindingFlags.Instance).OrderBy(field => field.MetadataToken);
    }

    static object ValueOf(Type type)
    {
        if (type == typeof(double)) return Real();
        if (type == typeof(string)) return Encoding.UTF8.GetString(Bytes());
        if (type == typeof(ulong)) return Whole();
        if (type.IsEnum) return Enum.ToObject(type, Whole());
        if (type.IsPrimitive) return Convert.ChangeType((long)Whole(), type);
        if (type.IsArray)
        {
            Array items = Array.CreateInstance(type.GetElementType(), (int)Whole());
            for (int i = 0; i < items.Length; i++) items.SetValue(ValueOf(type.GetElementType()), i);
            return items;
        }
        object value = Activator.CreateInstance(type);
        if (Is(type, typeof(Optional<>)) && Whole() == 0) return value;
        if (type.IsGenericType)
        {
            MethodInfo convert = type.GetMethod("op_Implicit");
            return convert.Invoke(null, new[] { ValueOf(convert.GetParameters()[0].ParameterType) });
        }
        foreach (FieldInfo field in FieldsOf(type)) field.SetValue(value, ValueOf(field.FieldType));
        return value;
    }

    static string NumbersOf(object value)
    {
        Type type = value.GetType();
        Func<string, object> member = name => type.GetField(name).GetValue(value);
        if (value is double) return Bits((double)value);
        if (value is string) return NumbersOf(Encoding.UTF8.GetBytes((string)value));
        if (value is ulong) return Hex((long)(ulong)value);
        if (type.IsPrimitive || type.IsEnum) return Hex(Convert.ToInt64(value));
        if (type.IsArray) return Listed((Array)value, ((Array)value).Length);
        if (Is(type, typeof(Items<>))) return Listed((Array)member("Values"), (int)member("Count"));
        if (Is(type, typeof(Optional<>)))
        {
            object held = type.GetProperty("Value").GetValue(value);
            if ((bool)member("HasValue")) return Hex(1) + NumbersOf(held);
            return held == null || held.Equals(Activator.CreateInstance(held.GetType())) ? " 0" : " stale";
        }
        return string.Concat(FieldsOf(type).Select(field => NumbersOf(field.GetValue(value))));
    }

    static string Listed(Array items, int count)
    {
        return Hex(count) + string.Concat(items.Cast<object>().Take(count).Select(NumbersOf));
    }

    static Request Of<T>(Schema<T> schema) where T : struct
    {
        T value = default(T); // kept, so that decoding meets old arrays
        return verb =>
        {
            try
            {
                if (verb == 'e' || verb == 'E')
                {
                    var room = new byte[schema.MaxPacketSize + 1];
                    var given = (T)ValueOf(typeof(T));
                    int size = verb == 'e' ? schema.Encode(given, room, 1) : schema.EncodePacket(given, room, 1);
                    return "ok" + Shown(room.Skip(1).Take(size));
                }
                byte[] bytes = new byte[1].Concat(Bytes()).ToArray();
                if (verb == 'd') schema.Decode(bytes, 1, bytes.Length - 1, ref value);
                else schema.DecodePacket(bytes, 1, bytes.Length - 1, ref value);
                return "ok" + NumbersOf(value);
            }
            catch (EncodeException) { return "refused"; }
            catch (DecodeException error)
            {
                return Regex.Replace(error.Status.ToString(), "(?<=.)[A-Z]", "-$0").ToLower() + Hex(error.Bit);
            }
        };
    }

    static string Sampled(Entities kind)
    {
        var values = (Array)kind.GetType().GetProperty("Values").GetValue(kind);
        var rows = Enumerable.Range(0, kind.Count).Select(i => Hex(kind.Ids[i]) + NumbersOf(values.GetValue(i)));
        return string.Concat(rows) + Hex(kind.Count);
    }

    static string Changed(Entities kind)
    {
        var lists = new[] { kind.Spawned, kind.Removed, kind.Jumped, kind.Fleeting };
        Func<long, long> flags = id => lists.Select((ids, bit) => ids.Contains(id) ? 1 << bit : 0).Sum();
        return string.Concat(lists.SelectMany(ids => ids).Distinct().OrderBy(id => id).Select(id => Hex(id) + Hex(flags(id))));
    }

    static string OnWorld(char verb, Type world)
    {
        if (verb == 'W')
        {
            reliable = Whole() == 1;
            receiver = (WorldReceiver)Activator.CreateInstance(world, reliable, 65536);
            return "";
        }
        if (verb == 'R')
        {
            byte[] datagram = Bytes(), ack = new byte[WorldReceiver.MaxAckSize];
            string result;
            try { result = receiver.Receive(datagram, 0, datagram.Length) ? "applied" : "ignored"; }
            catch (DecodeException) { result = "refused"; }
            return result + (reliable ? "" : Shown(ack.Take(receiver.Ack(ack))));
        }
        if (verb == 'S') receiver.Sample(Real());
        else receiver.Changes(Real(), Real());
        var kinds = FieldsOf(world).Select(field => (Entities)field.GetValue(receiver));
        return string.Concat(verb == 'S' ? kinds.Select(Sampled) : kinds.Select(Changed));
    }

    static string Played()
    {
        byte[] bytes = Bytes();
        double[] times = Several(Real);
        var text = new StringBuilder();
        var file = new QpkFile(bytes);
        for (int number = 0; number < file.Clips.Length; number++)
        {
            ClipPlayer player = file.Player(number);
            Clip clip = player.Clip;
            text.Append(Shown(Encoding.UTF8.GetBytes(clip.Name)) + Bits(clip.Start) + Bits(clip.End));
            foreach (Joint joint in player.Joints)
                text.Append(Shown(Encoding.UTF8.GetBytes(joint.Name)) + Hex(joint.Parent + 1) + Hex(joint.WeightCount));
            // This reaches every chunk.
            for (int i = 0; i <= 300; i++) player.Sample(clip.Start * (1 - i / 300.0) + clip.End * (i / 300.0));
            var matrices = new float[16 * player.Joints.Length];
            foreach (double time in times)
            {
                player.Sample(time);
                player.Matrices(matrices);
                foreach (float[] array in new[] { player.Rotations, player.Translations, player.Scales, player.Weights, matrices })
                    foreach (float value in array) text.Append(Bits(value));
            }
        }
        return text + " ok";
    }

    static void Main()
    {
        for (string line; (line = Console.ReadLine()) != null;)
        {
            words = new Queue<string>(line.Split(' ').Skip(1));
            char verb = line[0];
            if (verb != 'P')
            {
                Console.WriteLine("WRSC".Contains(verb) ? OnWorld(verb, Worlds[Whole()]) : Schemas[Whole()](verb));
                continue;
            }
            try { Console.WriteLine(Played()); }
            catch (DecodeException) { Console.WriteLine("refused"); }
        }
    }
}
