package io.ballast.control;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.net.Socket;
import java.time.Clock;
import java.time.Instant;
import java.util.concurrent.Executor;
import org.jspecify.annotations.NullMarked;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
    private static final JavaClasses PRODUCT = new ClassFileImporter()
            .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
            .importPackages("io.ballast");

    @Test
    void modulesDependOnlyOnThoseBelowThem() {
        layeredArchitecture()
                .consideringOnlyDependenciesInLayers()
                .layer("core")
                .definedBy("io.ballast.core..")
                .layer("dataplane")
                .definedBy("io.ballast.dataplane..")
                .layer("control")
                .definedBy("io.ballast.control..")
                .whereLayer("control")
                .mayNotBeAccessedByAnyLayer()
                .whereLayer("dataplane")
                .mayOnlyBeAccessedByLayers("control")
                .check(PRODUCT);
    }

    @Test
    void packagesFormNoCycle() {
        slices().matching("io.ballast.(**)").should().beFreeOfCycles().check(PRODUCT);
    }

    @Test
    void theCoreHasNoSocketsThreadsOrClock() {
        noClasses()
                .that()
                .resideInAPackage("io.ballast.core..")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("io.netty..", "java.nio.channels..")
                .orShould()
                .dependOnClassesThat()
                .belongToAnyOf(Socket.class, Executor.class, Clock.class, Instant.class)
                .orShould()
                .callMethod(Thread.class, "start")
                .orShould()
                .callMethod(System.class, "nanoTime")
                .orShould()
                .callMethod(System.class, "currentTimeMillis")
                .check(PRODUCT);
    }

    @Test
    void theRelayKnowsNoTransportAndNoTransportKnowsTheRelay() {
        noClasses()
                .that()
                .resideInAPackage("..dataplane.relay..")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("io.netty..", "..dataplane.linux..", "..dataplane.nio..")
                .check(PRODUCT);
        noClasses()
                .that()
                .resideInAnyPackage("..dataplane.linux..", "..dataplane.nio..")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("..dataplane.relay..", "..dataplane.route..")
                .check(PRODUCT);
    }

    @Test
    void theApisRecordsNeedNeitherNettyNorTheDataPlane() {
        noClasses()
                .that()
                .resideInAPackage("..control.api..")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("io.netty..", "io.ballast.dataplane..")
                .check(PRODUCT);
    }

    @Test
    void everyPackageStatesItsNullness() {
        assertThat(PRODUCT).allMatch(type -> type.getPackage().isAnnotatedWith(NullMarked.class));
    }
}
