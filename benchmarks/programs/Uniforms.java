// Prints draws of one of Java's generators: java Uniforms.java CLASS METHOD COUNT SEED
import java.io.PrintWriter;
import java.util.random.RandomGenerator;
import java.util.random.RandomGeneratorFactory;

public class Uniforms {
    public static void main(String[] args) {
        RandomGenerator source = RandomGeneratorFactory.of(args[0]).create(Long.parseLong(args[3]));
        try (PrintWriter out = new PrintWriter(System.out)) {
            for (long left = Long.parseLong(args[2]); left > 0; left--) {
                switch (args[1]) {
                    case "nextInt" -> out.println(source.nextInt());
                    case "nextLong" -> out.println(source.nextLong());
                    case "nextFloat" -> out.println(source.nextFloat());
                    default -> out.println(source.nextDouble());
                }
            }
        }
    }
}
